// Recognises a track that has been renamed or moved, and perhaps retagged as well.

import { groupBy } from '../../base/collections';
import type { Catalogue } from './catalogue';
import type { Notes } from './notes';
import { nameInFolder, type Track } from './track';

/** Each is decoded for a moment. Real tracks seldom share a length to the hundredth of a second. */
const MAX_CANDIDATES = 500;

/** So that a track whose file stays away costs each later scan no decoding. */
const fingerprints = new WeakMap<Track, string | undefined>();

const likeness = (a: Track, b: Track): number =>
  4 * Number(a.path === b.path) + 2 * Number(a.tags === b.tags) + Number(nameInFolder(a.path) === nameInFolder(b.path));

/**
 * Pairs tracks as they were with what they are now, where the path differs. A file that is only moved keeps its size,
 * time and tags. Any other is known by its sound, but only if it has a note, since that takes decoding.
 */
export async function findRenames(
  { departed, arrived }: { readonly departed: readonly Track[]; readonly arrived: readonly Track[] },
  { catalogue, notes }: { readonly catalogue: Catalogue; readonly notes: Notes },
): Promise<Map<Track, Track>> {
  const lost = new Set([...departed, ...[...catalogue.missing.values()].filter((track) => notes.has(track))]);
  const renames = new Map<Track, Track>();
  if (lost.size === 0) return renames;
  const taken = new Set<Track>();

  const likeliest = (old: Track, candidates: readonly Track[] = []): Track[] =>
    candidates.filter((track) => !taken.has(track)).sort((a, b) => likeness(old, b) - likeness(old, a));

  function pair(old: Track, track: Track): void {
    lost.delete(old);
    taken.add(track);
    if (track.path !== old.path) renames.set(old, track);
  }

  const outsideOf = (track: Track): string => `${track.size} ${track.modifiedAt}${track.tags}`;
  const [lostByOutside, arrivedByOutside] = [groupBy(lost, outsideOf), groupBy(arrived, outsideOf)];
  const isUnique = (old: Track): boolean =>
    lostByOutside.get(outsideOf(old))!.length === 1 && arrivedByOutside.get(outsideOf(old))?.length === 1;

  function pairByOutside(old: Track): void {
    const [track] = likeliest(old, arrivedByOutside.get(outsideOf(old))?.slice(0, MAX_CANDIDATES));
    if (track) pair(old, track);
  }

  for (const old of lost) if (isUnique(old)) pairByOutside(old);

  const noted = [...lost].filter((old) => notes.of(old).fingerprint !== undefined);
  const lengthOf = (track: Track): string => track.seconds.toFixed(2);
  const byLength = groupBy(noted.length > 0 ? catalogue.all : [], lengthOf);
  const fresh = new Set(arrived);
  for (const old of noted) {
    // A copy that an earlier scan found counts too: a move to another disk may span two scans.
    const mayBe = (track: Track): boolean => fresh.has(track) || (track.addedAt > old.addedAt && !notes.has(track));
    for (const track of likeliest(old, byLength.get(lengthOf(old))?.filter(mayBe)).slice(0, MAX_CANDIDATES)) {
      if (!fingerprints.has(track)) fingerprints.set(track, await notes.fingerprintOf(track));
      if (fingerprints.get(track) !== notes.of(old).fingerprint) continue;
      pair(old, track);
      break;
    }
  }
  // Untagged files of one size may share a time too. With no sound to go by, the name decides.
  for (const old of lost) if (notes.of(old).fingerprint === undefined) pairByOutside(old);
  return renames;
}
