import { playAll } from '../lib/cli/audioplay/play';
import { READ_OPTIONS } from '../lib/cli/read-options';
import { TAG_ENCODING_OPTION } from '../lib/cli/tag-options';
import { defineTool } from '../lib/cli/tool';
import { integerIn, parseSeconds } from '../lib/cli/values';
import { MAX_BUFFER_MS, MIN_BUFFER_MS } from '../lib/mix/devices/device';
import { BUFFER_MS } from '../lib/play/list-player';

export const tool = defineTool({
  name: 'audioplay',
  summary: 'Play files, playlists, directories and radio streams, without gaps.',
  options: {
    device: {
      flags: ['-o'],
      value: 'device',
      help: "an ALSA name, null, file:PATH, rtp:HOST:PORT, snap:PORT, http:PORT, or the path of a mixfs's mount or socket",
    },
    startSeconds: {
      flags: ['-s'],
      value: 'seconds',
      parse: parseSeconds,
      help: 'start at this time, as 83.5 or 1:23.5',
    },
    bufferMs: {
      flags: ['-b'],
      value: 'ms',
      parse: integerIn(MIN_BUFFER_MS, MAX_BUFFER_MS),
      help: `the output's buffer (default ${BUFFER_MS})`,
    },
    shuffle: { flags: ['--shuffle'], help: 'play the tracks in a random order' },
    repeat: { flags: ['--repeat'], help: 'start over after the last track' },
    replayGain: {
      flags: ['--replaygain'],
      value: 'mode',
      choices: ['track', 'album'] as const,
      help: "apply each track's tagged gain, held under its tagged peak",
    },
    reconnect: { flags: ['--reconnect'], help: 'join a broadcast again when it drops' },
    ...READ_OPTIONS,
    tagEncoding: TAG_ENCODING_OPTION,
  },
  operands: { usage: '[file|playlist|directory|url ...]' },
  backends: async () => (await import('./anydec')).tool.backends!(),
  run: ({ options, operands, runtime, warn }) => playAll(operands, options, runtime, warn),
});
