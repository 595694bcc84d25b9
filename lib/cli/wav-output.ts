import type { Runtime } from '../engine/backend';
import type { Sink } from '../io/sink';
import type { Block } from '../pcm/format';
import { wavEncoder } from '../containers/wav/encode';
import { encodeToStdout } from './encoded-output';

/** Writes blocks to stdout as a WAV in their own format. If there are none, since every input failed, nothing is written. */
export async function writeWav(sink: Sink, blocks: AsyncGenerator<Block>, runtime: Runtime): Promise<void> {
  const first = await blocks.next();
  if (first.done) return;

  async function* all(): AsyncGenerator<Block> {
    yield first.value as Block;
    yield* blocks;
  }
  await encodeToStdout(sink, all(), wavEncoder(), { runtime });
}
