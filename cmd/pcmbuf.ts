import { openBackgroundOutput } from '../lib/cli/background-output';
import { INPUT_OPTION } from '../lib/cli/read-options';
import { openInput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { prebuffer } from '../lib/media/prebuffer';
import { MAX_HELD_BYTES } from '../lib/base/limits';

const DEFAULT_DURATION_MS = 200;
const HOUR_MS = 3_600_000;

export const tool = defineTool({
  name: 'pcmbuf',
  summary: 'Hold a stream back at first, then read ahead, so that a jittery source plays smoothly.',
  options: {
    input: INPUT_OPTION,
    duration: {
      flags: ['-d', '--duration'],
      value: 'ms',
      parse: integerIn(0, HOUR_MS),
      help: `write nothing for this long after the first byte (default ${DEFAULT_DURATION_MS})`,
    },
    size: {
      flags: ['-s', '--size'],
      value: 'bytes',
      parse: integerIn(0, MAX_HELD_BYTES),
      help: 'write nothing until this many bytes have come (default 0)',
    },
  },

  async run({ options: { input, duration = DEFAULT_DURATION_MS, size = 0 } }) {
    const write = openBackgroundOutput();
    await prebuffer(openInput(), write, { durationMs: duration, sizeInBytes: size, raw: input });
  },
});
