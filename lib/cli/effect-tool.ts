import { applyEffect, type EffectMaker } from '../effects/effect';
import { openPcm } from '../media/pcm-input';
import type { INPUT_OPTION } from './encoder-tool';
import { openInput, openOutput } from './stdio';
import type { Invocation } from './tool';

/** Sends stdin through an effect. Raw PCM stays raw; PCM under any header leaves as a WAV, so its format goes along. */
export async function runEffect(
  { options, runtime, warn }: Invocation<{ input: typeof INPUT_OPTION }>,
  make: EffectMaker,
): Promise<void> {
  const sink = openOutput();
  const { container, blocks } = await openPcm(openInput(), { raw: options.input, runtime, warn });
  const changed = applyEffect(blocks, make);
  if (container) return (await import('./wav-output')).writeWav(sink, changed, runtime);
  for await (const { data } of changed) sink.write(data);
}
