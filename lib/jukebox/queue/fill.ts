// Keeps the queue from running out, with tracks or albums picked at random by weight.

import { groupBy } from '../../base/collections';
import { inAlbumOrder, type Catalogue } from '../music/catalogue';
import type { Deck } from './deck';
import type { Events } from '../state/events';
import type { Moods } from '../music/moods';
import type { Notes } from '../music/notes';
import { MAX_ENTRIES, type Queue } from './queue';
import type { Settings } from '../state/settings';
import { fieldValues, folderPath, type Track } from '../music/track';

// These three are DisOrder's.
const ENTRIES_AHEAD = 10;
const REST_MS = 8 * 3600 * 1000;
const NEW_FOR_MS = 7 * 24 * 3600 * 1000;
/** How many times its weight a new track has. */
const NEW_FACTOR = 5;

/** Of quick picks, before the whole library is weighed, which takes a microsecond or two for each track. */
const MAX_TRIES = 5000;

interface Parts {
  readonly catalogue: Catalogue;
  readonly deck: Deck;
  readonly events: Events;
  readonly moods: Moods;
  readonly notes: Notes;
  readonly queue: Queue;
  readonly settings: Settings;
}

/** A track, or an album. */
interface Candidate {
  readonly tracks: readonly Track[];
  readonly weight: number;
  readonly wasPlayedLately: boolean;
  /** How often it is in the queue, from the current entry on. */
  timesQueued: number;
}

/** Albums of one name are told apart by their artist where that is tagged, and else by their folder. */
function albumOf(track: Track): string {
  const [[album], [artist]] = [fieldValues(track, 'ALBUM'), fieldValues(track, 'ALBUMARTIST')];
  return `${(album && artist) ?? folderPath(track.path)}\n${album}`;
}

/** Lower is picked first: what is not in the queue, and of that, what has rested. */
const tierOf = ({ timesQueued, wasPlayedLately }: Candidate): number => 2 * timesQueued + Number(wasPlayedLately);

function draw(candidates: readonly Candidate[]): Candidate {
  const best = candidates.reduce((least, candidate) => Math.min(least, tierOf(candidate)), Infinity);
  const tier = candidates.filter((candidate) => tierOf(candidate) === best);
  let rest = Math.random() * tier.reduce((sum, { weight }) => sum + weight, 0);
  return tier.find(({ weight }) => (rest -= weight) < 0) ?? tier[0]!;
}

export class Fill {
  private hasRunDry = false;

  constructor(private readonly parts: Parts) {
    const { events, settings } = parts;
    settings.watch((name) => {
      if (name === 'fill' || name === 'mood') this.review(name === 'fill');
    });
    events.listen(({ topic }) => {
      if (topic === 'moods' || topic === 'preferences' || topic === 'catalogue') this.review(false);
      else if (topic === 'queue' || topic === 'player' || topic === 'scan') this.topUp();
    });
  }

  topUp(): void {
    const { catalogue, events, queue, settings } = this.parts;
    if (settings.values.fill === 'off') return;
    const wanted = ENTRIES_AHEAD - (queue.order.length - 1 - queue.turnOf(queue.current));
    if (wanted <= 0) return;
    const tracks = this.pick(wanted);
    const isDry = tracks.length === 0 && catalogue.tracks.size > 0;
    if (isDry && !this.hasRunDry)
      events.trouble('the fill finds no track in the mood that has a weight and can be played');
    this.hasRunDry = isDry;
    queue.insert(queue.create(tracks.slice(0, MAX_ENTRIES - queue.entries.length), 'random', ''), queue.entries.length);
  }

  /** Takes back the random entries that would not be picked now, or all of them, and tops up. */
  private review(startsAfresh: boolean): void {
    const { queue, settings } = this.parts;
    if (settings.values.fill === 'off') return;
    const fits = this.eligibility();
    queue.remove(queue.ahead.filter(({ origin, track }) => origin === 'random' && (startsAfresh || !fits(track))));
    this.topUp();
  }

  private eligibility(): (track: Track) => boolean {
    const { deck, moods, notes } = this.parts;
    const inMood = moods.activeFilter;
    return (track) => notes.weightOf(track) > 0 && !deck.unplayable.has(track) && inMood(track);
  }

  /** At least so many tracks, if any fit. */
  private pick(wanted: number): Track[] {
    const { catalogue, notes, queue, settings } = this.parts;
    const [now, fits] = [Date.now(), this.eligibility()];
    const queued = groupBy([...(queue.current ? [queue.current] : []), ...queue.ahead], ({ track }) => track.path);
    const weightOf = (track: Track): number =>
      notes.weightOf(track) * (now - track.addedAt < NEW_FOR_MS ? NEW_FACTOR : 1);
    const candidate = (tracks: readonly Track[]): Candidate => ({
      tracks,
      weight: tracks.reduce((sum, track) => sum + weightOf(track), 0) / tracks.length,
      wasPlayedLately: tracks.some((track) => now - (notes.of(track).playedAt ?? 0) < REST_MS),
      timesQueued: tracks.reduce((most, { path }) => Math.max(most, queued.get(path)?.length ?? 0), 0),
    });
    const byAlbum = settings.values.fill === 'albums';
    let picked: Track[] = [];

    // Taking any track, with a chance in proportion to its weight, gives the same odds as `draw` without weighing all.
    for (let tries = byAlbum ? 0 : Math.min(MAX_TRIES, catalogue.all.length); tries > 0; tries--) {
      const track = catalogue.all[Math.floor(Math.random() * catalogue.all.length)]!;
      const isTaken = Math.random() * NEW_FACTOR * notes.weightBound < weightOf(track) && fits(track);
      if (!isTaken || picked.includes(track) || tierOf(candidate([track])) > 0) continue;
      if (picked.push(track) === wanted) return picked;
    }

    const eligible = catalogue.all.filter(fits);
    const groups = byAlbum ? [...groupBy(eligible, albumOf).values()] : eligible.map((track) => [track]);
    const candidates = groups.map(candidate);
    for (const each of candidates) each.timesQueued += Number(picked.includes(each.tracks[0]!));
    while (picked.length < wanted && candidates.length > 0) {
      const drawn = draw(candidates);
      drawn.timesQueued++;
      picked = picked.concat(inAlbumOrder(drawn.tracks));
    }
    return picked;
  }
}
