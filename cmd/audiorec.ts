import { encodeToStdout } from '../lib/cli/encoded-output';
import { abandonHungThreads } from '../lib/cli/hung-threads';
import { withLevelMeter } from '../lib/cli/level-meter';
import { wasSignalled } from '../lib/cli/signals';
import { isTerminal, openOutput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { parseSeconds } from '../lib/cli/values';
import { wavEncoder } from '../lib/containers/wav/encode';
import { capture } from '../lib/mix/capture';
import { completeFormat, DEFAULT_FORMAT, parseFormat, type Block } from '../lib/pcm/format';
import { resamplers } from '../lib/pcm/resample/resampler';

async function* rawEncoder(blocks: AsyncIterable<Block>): AsyncGenerator<Uint8Array, undefined> {
  for await (const { data } of blocks) yield data;
}

export const tool = defineTool({
  name: 'audiorec',
  summary: 'Record from a sound card to stdout.',
  options: {
    format: { flags: ['-o'], value: 'fmt', parse: parseFormat, help: 'the output format (default s16c2r44100)' },
    wav: { flags: ['-w'], help: 'write a WAV' },
    seconds: { flags: ['-t'], value: 'length', parse: parseSeconds, help: 'stop after this long' },
  },
  operands: { usage: '[ALSA-PCM]', most: 1 },
  backends: () => Promise.resolve([resamplers]),

  async run({ options, operands, runtime, warn }) {
    const sink = openOutput();
    let status = 0;
    const blocks = capture({
      ...runtime,
      device: operands[0],
      format: completeFormat(options.format ?? {}, DEFAULT_FORMAT),
      seconds: options.seconds,
      shouldStop: wasSignalled,
      onOverrun(message) {
        warn(message);
        status = 1;
      },
    });
    const shown = isTerminal(2) ? withLevelMeter(blocks) : blocks;
    await encodeToStdout(sink, shown, options.wav ? wavEncoder() : rawEncoder, { runtime }).finally(abandonHungThreads);
    return status;
  },
});
