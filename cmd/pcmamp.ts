import { reportClipping } from '../lib/cli/clipping';
import { FILTER_OPTIONS, runFilter } from '../lib/cli/effect-tool';
import { defineTool } from '../lib/cli/tool';
import { integerIn, numberIn } from '../lib/cli/values';
import { amplifyBlocks } from '../lib/effects/amplify';
import { MAX_GAIN_DB } from '../lib/effects/gain';
import { replayGainFactor } from '../lib/effects/replaygain';
import { malformed, usageError, withSubject } from '../lib/base/errors';
import { fromDecibels } from '../lib/pcm/decibels';

const DEFAULT_AMP = 32;

async function taggedFactor(path: string, scope: 'TRACK' | 'ALBUM'): Promise<number> {
  if (path === '-') throw usageError('--replaygain needs a file: stdin carries the audio');
  const { readTags } = await import('../lib/media/read-tags');
  try {
    const factor = replayGainFactor((await readTags(path)).fields, scope);
    if (factor === undefined) throw malformed('it has no ReplayGain tags; pcmstat measures a gain to give to -g');
    return factor;
  } catch (error) {
    throw withSubject(`--replaygain ${path}`, error);
  }
}

export const tool = defineTool({
  name: 'pcmamp',
  summary: 'Make PCM louder or softer by a fixed gain.',
  options: {
    ...FILTER_OPTIONS,
    amp: {
      flags: ['-a', '--amp'],
      value: 'n',
      parse: integerIn(0, 65535),
      overrides: ['gain', 'tagged'],
      help: `multiply by 1 + n/64 (default ${DEFAULT_AMP})`,
    },
    gain: {
      flags: ['-g'],
      value: 'dB',
      parse: numberIn(-MAX_GAIN_DB, MAX_GAIN_DB),
      overrides: ['amp', 'tagged'],
      help: 'change the level by this many decibels',
    },
    tagged: {
      flags: ['--replaygain'],
      value: 'file',
      overrides: ['amp', 'gain'],
      help: "apply the track gain in this file's tags, held under its tagged peak",
    },
    album: { flags: ['--album'], help: 'with --replaygain, apply the album gain' },
  },

  async run(invocation) {
    const { amp = DEFAULT_AMP, gain, tagged, album } = invocation.options;
    if (album && tagged === undefined) throw usageError('--album needs --replaygain file');
    const given = gain === undefined ? 1 + amp / 64 : fromDecibels(gain);
    const factor = tagged === undefined ? given : await taggedFactor(tagged, album ? 'ALBUM' : 'TRACK');
    await runFilter(invocation, (blocks) =>
      amplifyBlocks(blocks, factor, reportClipping(invocation.warn, 'give less gain')),
    );
  },
});
