import { FILTER_OPTIONS, runEffects } from '../lib/cli/effect-tool';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { COMPRESSION_RANGES as RANGES, compressor, DEFAULT_COMPRESSION as DEFAULTS } from '../lib/effects/compress';

export const tool = defineTool({
  name: 'pcmcompress',
  summary: 'Even out the loudness of PCM: lift what is quiet, and leave what is loud.',
  options: {
    ...FILTER_OPTIONS,
    blockBits: {
      flags: ['-b', '--blocksize'],
      value: 'bits',
      parse: integerIn(...RANGES.blockBits),
      help: `reconsider the gain every 2^bits samples, 1 to 31 (default ${DEFAULTS.blockBits})`,
    },
    aggressiveness: {
      flags: ['-a', '--aggressiveness'],
      value: 'n',
      parse: integerIn(...RANGES.aggressiveness),
      help: `amplify by at most 1 + 0.3 n, 0 to 10 (default ${DEFAULTS.aggressiveness})`,
    },
    inertiaBits: {
      flags: ['--inertia'],
      value: 'bits',
      parse: integerIn(...RANGES.inertiaBits),
      help: `raise the gain by 1/2^bits in a block, 1 to 14 (default ${DEFAULTS.inertiaBits})`,
    },
    targetLevel: {
      flags: ['-t', '--target-level'],
      value: 'level',
      parse: integerIn(...RANGES.targetLevel),
      help: `lift peaks towards this level, 0 to 32767 (default ${DEFAULTS.targetLevel})`,
    },
    dampBits: {
      flags: ['-d', '--damp'],
      value: 'bits',
      parse: integerIn(...RANGES.dampBits),
      help: `then divide by 2^bits, 0 to 16 (default ${DEFAULTS.dampBits})`,
    },
  },
  run: (invocation) => runEffects(invocation, [(shape) => compressor(shape, { ...DEFAULTS, ...invocation.options })]),
});
