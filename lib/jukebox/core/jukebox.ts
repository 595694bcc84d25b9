// The jukebox's parts, put together. The file tree and the MPD server are two faces of this one model: each of its
// operations takes the acting user and checks their rights, and commits its change before it returns.

import { join } from 'node:path';
import { isUrl } from '../../net/url';
import { shuffled } from '../../base/collections';
import { nameToBytes } from '../../base/file-names';
import type { Owner } from '../../fs/tree';
import { under } from '../../library/raw-path';
import { walk } from '../../library/walk';
import type { Destination } from '../../play/output';
import { Catalogue } from '../music/catalogue';
import { parseOrder } from './control';
import { Deck } from '../queue/deck';
import { Events } from '../state/events';
import { Extras } from '../music/extras';
import { Fill } from '../queue/fill';
import { historyLines } from '../queue/history';
import { Moods } from '../music/moods';
import { Notes } from '../music/notes';
import { Picks } from '../queue/picks';
import { Playlists } from '../playlists/playlists';
import { Queue, type Origin, type QueueEntry } from '../queue/queue';
import { Resolver } from '../playlists/resolver';
import { fileOf, type Root } from '../music/roots';
import { Scanner } from '../music/scanner';
import { Schedule } from './schedule';
import { Settings } from '../state/settings';
import type { Store } from '../state/store';
import { isOutside } from '../music/targets';
import { bareTrack, pathText, type Track, type ReadSettings } from '../music/track';
import { Users, type User } from '../state/users';

export interface JukeboxOptions {
  readonly roots: readonly Root[];
  readonly store: Store;
  readonly stateFolder: string;
  readonly mountPath: string | undefined;
  readonly destination: Destination;
  /** What clients are to call the output. */
  readonly outputName: string;
  readonly owner: Owner;
  readonly runtime: ReadSettings;
  readonly warn: (message: string) => void;
}

export class Jukebox {
  readonly catalogue: Catalogue;
  readonly deck: Deck;
  readonly events: Events;
  readonly extras: Extras;
  readonly moods: Moods;
  readonly notes: Notes;
  readonly picks: Picks;
  readonly playlists: Playlists;
  readonly queue: Queue;
  readonly resolver: Resolver;
  readonly scanner: Scanner;
  readonly schedule: Schedule;
  readonly settings: Settings;
  readonly users: Users;
  private readonly fill: Fill;

  constructor(readonly options: JukeboxOptions) {
    const { owner, roots, store, warn } = options;
    this.events = new Events(store, warn);
    this.users = new Users(owner, store, this.events);
    this.settings = new Settings(store, this.events, this.users);
    this.catalogue = new Catalogue(store);
    this.notes = new Notes(store, this.events, this.users, (track) => this.fingerprintOf(track));
    this.queue = new Queue(store, this.events, this.catalogue);
    this.extras = new Extras(roots, options.runtime.tagEncoding);
    const { events, users, settings, catalogue, notes, queue } = this;
    const parts = { ...options, events, users, settings, catalogue, notes, queue };
    const moods = (this.moods = new Moods(parts));
    const scanner = (this.scanner = new Scanner(parts));
    const rescan = (): void => void (scanner.runningId ?? scanner.request(users.owner));
    const deck = (this.deck = new Deck({ ...parts, rescan }));
    const playlists = (this.playlists = new Playlists({ ...parts, isOutside: (target) => isOutside(roots, target) }));
    this.picks = new Picks({ ...parts, deck });
    this.fill = new Fill({ ...parts, deck, moods });
    this.resolver = new Resolver({ ...parts, playlists, scanner, ownerUid: owner.uid });
    this.schedule = new Schedule({
      ...parts,
      obey: async (user, file, text) =>
        file === 'ctl' ? this.obey(user, [text]) : void (await this.enqueue(user, [text], 'scheduled')),
    });
  }

  /** Goes on from where the last daemon was, and looks for changes in the music. */
  start(): void {
    this.events.change(() => {
      this.deck.resume();
      this.fill.topUp();
    });
    this.scanner.request(this.users.owner);
  }

  /** Notes the place in the track, for the next start. */
  close(): void {
    this.events.changeUnasked(() => this.deck.save());
  }

  /** Lines of `ctl`. If one cannot be parsed, none is obeyed. */
  obey(user: User, lines: readonly string[]): void {
    for (const order of lines.map(parseOrder)) order(this, user);
  }

  /** Lines of `queue`. If one is not found, none is added. A playlist's comments are passed over. */
  async enqueue(user: User, targets: readonly string[], origin: Origin = 'picked'): Promise<QueueEntry[]> {
    this.users.require(user, 'play');
    const { catalogue } = this;
    const named = targets.filter(
      (target) => !target.startsWith('#') || catalogue.tracks.has(target) || catalogue.folder(target),
    );
    return this.picks.add(user, await this.resolver.tracks(user, named, { namesTarget: true }), undefined, origin);
  }

  history(): string[] {
    return historyLines(this.options.store);
  }

  scratchSound(): Track | undefined {
    const folder = nameToBytes(join(this.options.stateFolder, 'scratches')).toString('latin1');
    const [sound] = shuffled([...walk(folder, { skipHidden: true })].filter(({ kind }) => kind === 'track'));
    return sound && bareTrack(pathText(under(folder, sound.path)), under(folder, sound.path));
  }

  private async fingerprintOf(track: Track): Promise<string | undefined> {
    if (isUrl(track.path)) return undefined;
    const { roots, runtime } = this.options;
    return (await import('../music/probe')).fingerprintFile(fileOf(roots, track), track.seconds, runtime);
  }
}
