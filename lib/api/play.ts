import type { AudioError } from '../base/errors';
import { MAX_BUFFER_MS, MIN_BUFFER_MS } from '../mix/devices/device';
import { onEnd, promiseCall } from './call';
import { aTime, READ_CHECKS, readOptionsOf, type ReadOptions } from './decode';
import { openInput, type Input, type Path } from './input';
import { aBoolean, aFunction, aNumberIn, aString, oneOf, type Checks } from './options';
import { aTagEncoding } from './tags';

export interface PlayOptions extends ReadOptions {
  /** As for `audioplay -o`. By default a mounted mixer, or else the sound card. */
  readonly device?: string;
  readonly bufferMs?: number;
  readonly startSeconds?: number;
  readonly shuffle?: boolean;
  readonly repeat?: boolean;
  readonly replayGain?: 'track' | 'album';
  readonly reconnect?: boolean;
  /** The code page of old tags, for the titles. */
  readonly tagEncoding?: string;
  /** Gets each track's name as it begins to be heard. */
  readonly onTrack?: (name: string) => void;
  readonly onTitle?: (title: string) => void;
  /** Gets each failure that audioplay would play on after. Without it, the first one ends the call. */
  readonly onFailure?: (error: AudioError) => void;
}

const PLAY_CHECKS: Checks<PlayOptions> = {
  ...READ_CHECKS,
  device: aString,
  bufferMs: aNumberIn(MIN_BUFFER_MS, MAX_BUFFER_MS),
  startSeconds: aTime,
  shuffle: aBoolean,
  repeat: aBoolean,
  replayGain: oneOf('track', 'album'),
  reconnect: aBoolean,
  tagEncoding: aTagEncoding,
  onTrack: aFunction,
  onTitle: aFunction,
  onFailure: aFunction,
};

const isName = (value: unknown): value is Path => typeof value === 'string' || value instanceof URL;

async function played(input: Input | readonly Path[], options: PlayOptions, ended: AbortSignal): Promise<void> {
  const [{ startList }, { operandEntry, pipeEntry }] = await Promise.all([
    import('../play/list-player'),
    import('../play/targets'),
  ]);
  const names: readonly unknown[] = Array.isArray(input) ? input : [input];
  if (names.length === 0) return;
  const source = names.every(isName) ? undefined : openInput(input as Input, ended);
  const entries = source ? [pipeEntry('the input', () => source)] : names.map((name) => operandEntry(String(name)));
  const { engine, track, ignoreCrc, ignoreLength, tagEncoding, onTrack, onTitle, onFailure, warn } =
    readOptionsOf(options);

  let fail!: (error: unknown) => void;
  const failed = new Promise<never>((_, reject) => (fail = reject));
  /** The player calls from its timers, where an error of the caller's would end the process. */
  const guarded =
    <Value>(callback: ((value: Value) => void) | undefined) =>
    (value: Value): void => {
      try {
        callback?.(value);
      } catch (error) {
        fail(error);
      }
    };
  ended.throwIfAborted();
  const { player, finished } = await startList(
    entries,
    { ...options, decoding: { engine, track, ignoreCrc, ignoreLength, tagEncoding } },
    {
      onTrack: guarded(({ name }) => onTrack?.(name)),
      onTitle: guarded(onTitle),
      onFailure: guarded(onFailure ?? fail),
      onWarning: guarded(warn),
    },
  );
  const aborted = new Promise<void>((resolve) => onEnd(ended, resolve));
  await Promise.race([failed, finished, aborted]).finally(() => player.close());
  ended.throwIfAborted();
}

/** Plays files, playlists, directories and URLs, or the bytes of a file, as audioplay(1) does. Resolves once all is heard. */
export function play(input: Input | readonly Path[], options: PlayOptions = {}): Promise<void> {
  return promiseCall('play', options, PLAY_CHECKS, (checked, ended) => played(input, checked, ended));
}
