import { runEffect } from '../lib/cli/effect-tool';
import { INPUT_OPTION } from '../lib/cli/encoder-tool';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { compressor, DEFAULT_COMPRESSION as DEFAULTS } from '../lib/effects/compress';

export const tool = defineTool({
  name: 'pcmcompress',
  summary: 'Even out the loudness of PCM: lift what is quiet, and leave what is loud.',
  options: {
    input: INPUT_OPTION,
    blockBits: {
      flags: ['-b', '--blocksize'],
      value: 'bits',
      parse: integerIn(1, 31),
      help: `reconsider the gain every 2^bits samples, 1 to 31 (default ${DEFAULTS.blockBits})`,
    },
    aggressiveness: {
      flags: ['-a', '--aggressiveness'],
      value: 'n',
      parse: integerIn(0, 10),
      help: `amplify by at most 1 + 0.3 n, 0 to 10 (default ${DEFAULTS.aggressiveness})`,
    },
    inertiaBits: {
      flags: ['--inertia'],
      value: 'bits',
      parse: integerIn(1, 14),
      help: `raise the gain by 1/2^bits in a block, 1 to 14 (default ${DEFAULTS.inertiaBits})`,
    },
    targetLevel: {
      flags: ['-t', '--target-level'],
      value: 'level',
      parse: integerIn(0, 32767),
      help: `lift peaks towards this level, 0 to 32767 (default ${DEFAULTS.targetLevel})`,
    },
    dampBits: {
      flags: ['-d', '--damp'],
      value: 'bits',
      parse: integerIn(0, 16),
      help: `then divide by 2^bits, 0 to 16 (default ${DEFAULTS.dampBits})`,
    },
  },
  run: (invocation) => runEffect(invocation, (format) => compressor(format, { ...DEFAULTS, ...invocation.options })),
});
