import { statusLine } from '../lib/cli/status-line';
import { isTerminal, openInput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { integerIn, parseSeconds } from '../lib/cli/values';
import { usageError } from '../lib/base/errors';
import { MAX_BUFFER_MS, MIN_BUFFER_MS } from '../lib/mix/devices/device';
import { openOutput } from '../lib/play/output';
import { refuseOverwriting } from '../lib/play/overwriting';
import { Player } from '../lib/play/player';
import { operandEntry } from '../lib/play/targets';
import { escapeControls } from '../lib/base/text';

const BUFFER_MS = 250;

const tell = (field: string, text: string): void => statusLine.printAbove(`${field}: ${escapeControls(text)}`);

export const tool = defineTool({
  name: 'audioplay',
  summary: 'Play files, playlists, directories and radio streams, without gaps.',
  options: {
    device: {
      flags: ['-o'],
      value: 'device',
      help: 'an ALSA name, null, file:PATH, rtp:HOST:PORT, or the path of a mixfs',
    },
    start: { flags: ['-s'], value: 'seconds', parse: parseSeconds, help: 'start at this time, as 83.5 or 1:23.5' },
    buffer: {
      flags: ['-b'],
      value: 'ms',
      parse: integerIn(MIN_BUFFER_MS, MAX_BUFFER_MS),
      help: `the output's buffer (default ${BUFFER_MS})`,
    },
  },
  operands: { usage: '[file|playlist|directory|url ...]' },
  backends: async () => (await import('./anydec')).tool.backends!(),

  async run({ options, operands, runtime, warn }) {
    const words = operands.length > 0 ? operands : ['-'];
    const playsStdin = words.includes('-');
    if (playsStdin && isTerminal(0)) throw usageError('nothing to play; name a file, playlist, directory or URL');
    const entries = words.map((word) => operandEntry(word, openInput));
    refuseOverwriting(options.device, entries);
    const isWatched = isTerminal(0) || isTerminal(2);
    const view = isWatched ? await import('../lib/cli/audioplay/console') : undefined;
    const output = await openOutput(options.device, options.buffer ?? BUFFER_MS, runtime);
    let status = 0;
    const player = new Player(entries, options.start ?? 0, output, runtime, {
      onTrack({ name, station }) {
        tell('playing', name);
        if (station) tell('station', station);
      },
      onTitle: (title) => tell('title', title),
      onFailure(message) {
        warn(message);
        status = 1;
      },
    });
    const detach = view?.attachConsole(player, playsStdin);
    try {
      await player.play();
    } finally {
      detach?.();
      await output.close();
    }
    return status;
  },
});
