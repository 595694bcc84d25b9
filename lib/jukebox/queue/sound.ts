// Sets the player to work on the queue's entries: where each is, how loud it is, and the volume and crossfade.

import { isUrl } from '../../net/url';
import { AudioError, unsupported } from '../../base/errors';
import { replayGainFactor } from '../../effects/replaygain';
import type { ReadSettings } from '../music/track';
import { bytesOf } from '../../library/raw-path';
import { fromDecibels } from '../../pcm/decibels';
import type { Entry } from '../../play/entry';
import type { Destination } from '../../play/output';
import { Player } from '../../play/player';
import { operandEntry } from '../../play/targets';
import type { Field } from '../../tags/tags';
import type { Events } from '../state/events';
import type { Notes } from '../music/notes';
import type { QueueEntry } from './queue';
import { fileOf, type Root } from '../music/roots';
import type { Settings } from '../state/settings';
import { type Track } from '../music/track';

export interface SoundParts {
  readonly events: Events;
  readonly notes: Notes;
  readonly destination: Destination;
  readonly roots: readonly Root[];
  readonly runtime: ReadSettings;
  readonly settings: Settings;
}

export interface SoundListener {
  /** What follows when the entry ends by itself. */
  after(entry: QueueEntry): QueueEntry | undefined;
  onStart(entry: QueueEntry): void;
  onTitle(title: string): void;
  /** The entry has ended by itself. `next` is what the player has gone on to. */
  onEnd(entry: QueueEntry, failure: string | undefined, next: QueueEntry | undefined): void;
  onPause(isPaused: boolean): void;
  /** The player has stopped by itself. */
  onIdle(outputFailure: unknown): void;
}

/** An entry as the player takes it. */
interface Playable extends Entry {
  readonly entry: QueueEntry;
}

export function urlEntry({ path, source }: Track): Entry {
  return operandEntry(source === undefined ? path : bytesOf(source).toString());
}

export class Sound {
  private readonly player: Player<Playable>;
  private readonly playables = new WeakMap<QueueEntry, Playable>();

  constructor(
    private readonly parts: SoundParts,
    listener: SoundListener,
  ) {
    const { events, destination, runtime } = parts;
    let failure: string | undefined;
    this.player = new Player<Playable>(
      {
        after: ({ entry }) => {
          const next = listener.after(entry);
          return next && this.playableOf(next);
        },
        expand: (playable, [stream]) => {
          // Rights were checked for the entry's own name, and not for whatever such a file might list.
          if (!isUrl(playable.entry.track.path)) throw unsupported('this is a playlist or a folder, not a track');
          const expanded = { ...stream!, entry: playable.entry };
          this.playables.set(playable.entry, expanded);
          return expanded;
        },
        gain: ({ entry }, fields) => this.replayGain(fields) * fromDecibels(parts.notes.gainDbOf(entry.track)),
      },
      {
        onStart: ({ entry }) => events.changeUnasked(() => listener.onStart(entry)),
        onTitle: (title) => events.changeUnasked(() => listener.onTitle(title)),
        onFailure: (_, error) => (failure = error.message),
        onEnd: ({ entry }, outcome) => {
          if (outcome !== 'played' && outcome !== 'failed') return;
          const next = this.player.status().entry?.entry;
          events.changeUnasked(() => listener.onEnd(entry, outcome === 'failed' ? failure : undefined, next));
        },
        onPause: (isPaused) => events.changeUnasked(() => listener.onPause(isPaused)),
        onIdle: (error) => events.changeUnasked(() => listener.onIdle(error)),
        onWarning: (message) => events.trouble(message),
      },
      destination,
      runtime,
    );
    this.player.reconnects = true;
    this.refresh();
    events.listen(({ topic }) => /^(queue|options|volume|preferences)$/.test(topic) && this.refresh());
  }

  /** Asking may tell the listener that an entry has ended. */
  get seconds(): number {
    return this.player.status().seconds;
  }

  play(entry: QueueEntry, seconds: number, isPaused: boolean): void {
    this.player.setPaused(isPaused);
    this.player.playFrom(this.playableOf(entry), seconds);
  }

  /** False means that the entry cannot seek. */
  seek(seconds: number): boolean {
    return this.player.seek(seconds);
  }

  setPaused(isPaused: boolean): void {
    this.player.setPaused(isPaused);
  }

  stop(): void {
    this.player.stop();
  }

  /** Has the player ask again what follows, and how loud. */
  refresh(): void {
    const { volume, crossfade } = this.parts.settings.values;
    Object.assign(this.player, { volume, crossfadeSeconds: crossfade });
    this.player.queueChanged();
  }

  private playableOf(entry: QueueEntry): Playable {
    const locate: Entry['locate'] = () =>
      isUrl(entry.track.path)
        ? urlEntry(entry.track).locate()
        : { kind: 'path', path: fileOf(this.parts.roots, entry.track) };
    if (!this.playables.has(entry)) this.playables.set(entry, { entry, name: entry.track.path, lists: [], locate });
    return this.playables.get(entry)!;
  }

  private replayGain(fields: readonly Field[]): number {
    const { replaygain, random, fill } = this.parts.settings.values;
    if (replaygain === 'off') return 1;
    const byTrack = replaygain === 'auto' ? random === 'on' || fill === 'on' : replaygain === 'track';
    try {
      return replayGainFactor(fields, byTrack ? 'TRACK' : 'ALBUM') ?? 1;
    } catch (error) {
      if (error instanceof AudioError)
        setImmediate(() => this.parts.events.trouble(`${error.message}; it is not used`));
      return 1;
    }
  }
}
