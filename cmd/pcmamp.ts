import { runEffect } from '../lib/cli/effect-tool';
import { INPUT_OPTION } from '../lib/cli/encoder-tool';
import { defineTool } from '../lib/cli/tool';
import { integerIn, numberIn } from '../lib/cli/values';
import { amplifier } from '../lib/effects/amplify';
import { fromDecibels } from '../lib/pcm/decibels';

const DEFAULT_AMP = 32;

export const tool = defineTool({
  name: 'pcmamp',
  summary: 'Make PCM louder or softer by a fixed gain.',
  options: {
    input: INPUT_OPTION,
    amp: {
      flags: ['-a', '--amp'],
      value: 'n',
      parse: integerIn(0, 65535),
      overrides: ['gain'],
      help: `multiply by 1 + n/64 (default ${DEFAULT_AMP})`,
    },
    gain: {
      flags: ['-g'],
      value: 'dB',
      parse: numberIn(-200, 200),
      overrides: ['amp'],
      help: 'change the level by this many decibels',
    },
  },

  async run(invocation) {
    const { amp = DEFAULT_AMP, gain } = invocation.options;
    const factor = gain === undefined ? 1 + amp / 64 : fromDecibels(gain);
    await runEffect(invocation, (format) => amplifier(format, factor));
  },
});
