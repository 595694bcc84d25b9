// Orphans: outputs that no source asks for any more. --sync removes one only if there is no doubt that its source has gone.

import { foldersAbove, parentOf, shown, under, type RawPath } from '../library/raw-path';
import type { Destination } from './destination';
import { linkStatsOf, namesIn } from './files';
import type { Mirror } from './mirror';
import { foldersOf } from './obstacles';
import type { Layout } from './outputs';
import type { Entry, MirrorRecord } from './record';
import type { Sources } from './sources';

/** Only those that the record says were made from this SRC, and that are still there. */
export function findOrphans(mirror: Mirror, layout: Layout, destination: Destination, record: MirrorRecord): Entry[] {
  const wanted = new Set(layout.outputs.map(({ path }) => destination.keyOf(path)));
  return [...record.latest()]
    .filter(({ output }) => !wanted.has(destination.keyOf(output.path)))
    .flatMap(({ output }) => record.entryFor(output.path, linkStatsOf(under(mirror.to, output.path))) ?? [])
    .filter(({ source }) => source.root === mirror.root);
}

/** What a file system or a desktop leaves in a folder that holds nothing. */
const NOT_CONTENT = /^(\..*|lost\+found|\$RECYCLE\.BIN|System Volume Information|Thumbs\.db|desktop\.ini)$/s;

/** Why a source that the walker did not find may yet exist, as on a disk that is not mounted. */
function whyUnseen({ from }: Mirror, { folders, unseen }: Sources, source: RawPath): string | undefined {
  for (const path of [source, ...foldersAbove(source)]) {
    const name = shown(under(from, path));
    if (unseen.has(path)) return `${name} cannot be followed or read`;
    if (!folders.has(path)) continue;
    const isEmpty = namesIn(under(from, path)).every((each) => NOT_CONTENT.test(each));
    return isEmpty ? `${name} is empty; remove that folder if its music has gone` : undefined;
  }
  return undefined;
}

/** Each orphan, with any reason to keep it. Images stay with the tracks under them, and are not given. */
export function doubtsAbout(
  orphans: readonly Entry[],
  mirror: Mirror,
  sources: Sources,
  { discs }: Layout,
): [Entry, string | undefined][] {
  if (orphans.length === 0) return [];
  const [tracks, images] = [new Set(sources.files.track), new Set(sources.files.image)];
  const leftOut = new Set(sources.leftOut.map(({ source }) => source));
  function doubtAbout({ source: { path }, recipe, cut }: Entry): string | undefined {
    if (!tracks.has(path))
      return whyUnseen(mirror, sources, path) ?? (leftOut.has(path) ? 'its source is left out' : undefined);
    if (recipe.format !== mirror.recipe.format) return `it was made with FORMAT=${recipe.format}`;
    return cut && discs?.doubtful.has(parentOf(path)) ? 'its cue sheet cannot be used' : undefined;
  }
  const doubts = orphans.map((entry): [Entry, string | undefined] => [entry, doubtAbout(entry)]);
  const keptFolders = foldersOf(doubts.filter(([, doubt]) => doubt).map(([{ source }]) => source.path));
  const isKeptImage = ({ source: { path }, output }: Entry): boolean =>
    images.has(path) && path === output.path && keptFolders.has(parentOf(path));
  return doubts.filter(([entry]) => !isKeptImage(entry));
}
