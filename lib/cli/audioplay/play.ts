// One run of audioplay: its list, its player, and what it says on stderr.

import { AudioError, usageError } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { replayGainFactor } from '../../effects/replaygain';
import type { Runtime } from '../../engine/backend';
import type { Entry } from '../../play/entry';
import { flattened, ListQueue, type Listed } from '../../play/list-queue';
import { chooseOutput } from '../../play/choose-output';
import { refuseOverwriting } from '../../play/overwriting';
import { Player } from '../../play/player';
import { operandEntry } from '../../play/targets';
import type { Field } from '../../tags/tags';
import type { OptionValues } from '../options';
import type { READ_OPTIONS } from '../read-options';
import { statusLine } from '../status-line';
import { isTerminal, openInput } from '../stdio';

export const BUFFER_MS = 250;

export interface PlayOptions extends OptionValues<typeof READ_OPTIONS> {
  readonly device?: string;
  readonly start?: number;
  readonly buffer?: number;
  readonly shuffle?: boolean;
  readonly repeat?: boolean;
  readonly replaygain?: 'track' | 'album';
  readonly reconnect?: boolean;
}

const tell = (field: string, text: string): void => statusLine.printAbove(`${field}: ${escapeControls(text)}`);

const about = ({ listedAt, name }: Entry, message: string): string =>
  [listedAt, name, message].filter(Boolean).join(': ');

/** The factor that the tags ask for, or else why there is none. */
function taggedGain(fields: readonly Field[], scope: 'track' | 'album'): { factor: number; trouble?: string } {
  try {
    const factor = replayGainFactor(fields, scope === 'track' ? 'TRACK' : 'ALBUM');
    return factor === undefined ? { factor: 1, trouble: 'no ReplayGain tags were found' } : { factor };
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    return { factor: 1, trouble: error.message };
  }
}

/** Returns the exit status. */
export async function playAll(
  operands: readonly string[],
  options: PlayOptions,
  runtime: Runtime,
  warn: (message: string) => void,
): Promise<number> {
  const { shuffle, repeat, replaygain, track, ignoreCrc, ignoreLength } = options;
  const settings = { ...runtime, track, ignoreCrc, ignoreLength };
  const entries = (operands.length > 0 ? operands : ['-']).map((word) => operandEntry(word, openInput));
  const playsStdin = entries.some(({ isStdin }) => isStdin);
  if (playsStdin && isTerminal(0)) throw usageError('nothing to play; name a file, playlist, directory or URL');
  refuseOverwriting(options.device, entries);
  const outlet = chooseOutput(options.device, options.buffer ?? BUFFER_MS, runtime);
  const view = isTerminal(0) || isTerminal(2) ? await import('./console') : undefined;
  const tracks = shuffle ? await flattened(entries) : entries;

  let status = 0;
  let finish!: (error?: unknown) => void;
  const finished = new Promise<unknown>((resolve) => (finish = resolve));
  const queue = new ListQueue({
    shuffle,
    repeat,
    gain: replaygain && ((_, fields) => taggedGain(fields, replaygain).factor),
  });
  const player = new Player<Listed>(
    queue,
    {
      onStart(entry, { name, station, fields }) {
        tell('playing', name);
        if (station) tell('station', station);
        const trouble = replaygain && taggedGain(fields, replaygain).trouble;
        if (trouble) warn(about(entry, `${trouble}; it plays at its own level`));
        if (repeat && entry.isStdin) warn(about(entry, 'it can be read only once, so it will not be repeated'));
      },
      onTitle: (title) => tell('title', title),
      onFailure(entry, error) {
        warn(about(entry, error.message));
        status = 1;
      },
      onWarning(message, isUnheard) {
        warn(message);
        if (isUnheard) status = 1;
      },
      onIdle: finish,
    },
    outlet,
    settings,
  );
  player.reconnects = options.reconnect ?? false;
  player.playFrom(queue.begin(tracks), options.start);
  const quit = (): void => {
    player.stop();
    finish();
  };
  const detach = view?.attachConsole({ player, queue, settings, playsStdin, quit });
  const failure = await finished;
  detach?.();
  await player.close();
  if (failure) throw failure as Error;
  return status;
}
