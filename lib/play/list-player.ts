// Plays a list of entries to its end, as audioplay and the library's play() do.

import { AudioError, withSubject } from '../base/errors';
import { replayGainFactor } from '../effects/replaygain';
import type { Field } from '../tags/tags';
import { chooseOutput } from './choose-output';
import type { Entry } from './entry';
import { flattened, ListQueue, type Listed } from './list-queue';
import { refuseOverwriting } from './overwriting';
import { Player } from './player';
import type { TrackInfo } from './queue';
import type { DecodeSettings } from './sequence';

/** Larger than a mixer's, since decoding shares the thread that feeds the output. */
export const BUFFER_MS = 250;

export interface ListSettings {
  readonly decoding: DecodeSettings;
  /** By default a mounted mixer, or else the sound card. */
  readonly device?: string;
  readonly bufferMs?: number;
  readonly startSeconds?: number;
  readonly shuffle?: boolean;
  readonly repeat?: boolean;
  readonly replayGain?: 'track' | 'album';
  readonly reconnect?: boolean;
}

/** Messages begin with the entry that they are about. All text is raw. */
export interface ListListener {
  onTrack(track: TrackInfo): void;
  onTitle(title: string): void;
  /** Something was not heard. The playing goes on. */
  onFailure(error: AudioError): void;
  onWarning(message: string): void;
}

export interface ListPlayer {
  readonly player: Player<Listed>;
  readonly queue: ListQueue;
  readonly quit: () => void;
  /** Resolves at the end of the list or on `quit`, and fails if the output does. Call `player.close` afterwards. */
  readonly finished: Promise<void>;
}

const subjectOf = ({ listedAt, name }: Entry): string => (listedAt ? `${listedAt}: ${name}` : name);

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

/** There must be at least one entry. */
export async function startList(
  entries: readonly Entry[],
  { decoding, device, bufferMs, startSeconds, shuffle, repeat, replayGain, reconnect = false }: ListSettings,
  listener: ListListener,
): Promise<ListPlayer> {
  refuseOverwriting(device, entries);
  const destination = chooseOutput(device, bufferMs ?? BUFFER_MS, decoding);
  const tracks = shuffle ? await flattened(entries) : entries;
  const queue = new ListQueue({
    shuffle,
    repeat,
    gain: replayGain && ((_, fields) => taggedGain(fields, replayGain).factor),
  });
  let finish!: (error?: unknown) => void;
  const finished = new Promise<unknown>((resolve) => (finish = resolve)).then((failure) => {
    if (failure) throw failure as Error;
  });
  const player = new Player<Listed>(
    queue,
    {
      onStart(entry, track) {
        const warn = (message: string): void => listener.onWarning(`${subjectOf(entry)}: ${message}`);
        listener.onTrack(track);
        const trouble = replayGain && taggedGain(track.fields, replayGain).trouble;
        if (trouble) warn(`${trouble}; it plays at its own level`);
        if (repeat && entry.isStdin) warn('it can be read only once, so it will not be repeated');
      },
      onTitle: (title) => listener.onTitle(title),
      onFailure: (entry, error) => listener.onFailure(withSubject(subjectOf(entry), error) as AudioError),
      onWarning: (message, isUnheard) =>
        isUnheard ? listener.onFailure(new AudioError('io', message)) : listener.onWarning(message),
      onIdle: finish,
    },
    destination,
    decoding,
  );
  player.reconnects = reconnect;
  player.playFrom(queue.begin(tracks), startSeconds);
  const quit = (): void => {
    player.stop();
    finish();
  };
  return { player, queue, quit, finished };
}
