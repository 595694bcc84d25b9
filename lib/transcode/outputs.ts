// The files that DST should hold, and their names.

import { extensionOf } from '../library/extensions';
import { foldersAbove, parentOf, rawPath, shown, under, withoutExtension, type RawPath } from '../library/raw-path';
import { valuesOf } from '../tags/tags';
import { caseless, type Destination } from './destination';
import type { Discs } from './discs';
import { fatPaths, fittedName } from './fat-names';
import { isSameStamp, stampOf } from './files';
import type { Cut, Mirror, Note, Output } from './mirror';
import type { Entry, MirrorRecord } from './record';
import { isCoreFormat, type Sources } from './sources';

export interface Layout {
  readonly outputs: readonly Output[];
  readonly notes: readonly Note[];
  /** One line for each pair of sources that would make one output, where neither gives way. */
  readonly collisions: readonly string[];
  /** Left out without `--cue`. */
  readonly discs?: Discs;
  /** The entries whose sources have been found as they were, and need no second look. */
  readonly unchanged?: ReadonlySet<Entry>;
}

/** The names that players look for, the likeliest first. */
const COVER_NAMES = ['cover', 'folder', 'front', 'album', 'albumart'];
const DISC_FOLDER = /(^|\/)(cd|dis[ck])[ _-]*\d+[^/]*$/i;

function coverRank(image: RawPath): number {
  const rank = COVER_NAMES.indexOf(withoutExtension(image).replace(/.*\//s, '').toLowerCase());
  return rank < 0 ? COVER_NAMES.length : rank;
}

/** From a folder to its cover: a JPEG or PNG that is named as one, or else the only one there. */
function folderCovers(images: readonly RawPath[]): Map<RawPath, RawPath> {
  const byFolder = new Map<RawPath, RawPath[]>();
  for (const image of images.filter((path) => /\.(jpe?g|png)$/i.test(path))) {
    if (!byFolder.get(parentOf(image))?.push(image)) byFolder.set(parentOf(image), [image]);
  }
  const covers = new Map<RawPath, RawPath>();
  for (const [folder, candidates] of byFolder) {
    const best = candidates.reduce((a, b) => (coverRank(b) < coverRank(a) ? b : a));
    if (candidates.length === 1 || coverRank(best) < COVER_NAMES.length) covers.set(folder, best);
  }
  return covers;
}

function cutName({ number, fields }: Cut, extension: string): RawPath {
  const title = valuesOf(fields, 'TITLE')[0]?.replace(/[/\p{Cc}]/gu, '_');
  return fittedName(String(number).padStart(2, '0') + (title ? ` ${rawPath(title)}` : ''), `.${extension}`);
}

/** The folder for an image's tracks. A file called `...flac` must not get `..`. */
const imageFolder = (image: RawPath): RawPath => withoutExtension(image).replace(/(?<=^|\/)\.{0,2}$/, '$&_');

export const trackPath = ({ extension }: Mirror, source: RawPath): RawPath =>
  `${withoutExtension(source)}.${extension}`;

/** With their plain names. Tracks in the core formats come first. */
function listOutputs(mirror: Mirror, { files, unseen }: Sources, discs?: Discs): Output[] {
  const { extension, options } = mirror;
  const covers = folderCovers(options.coverSize ? files.image : []);
  const outputs: Output[] = [];
  const withTracks = new Set([...unseen].flatMap((path) => [...foldersAbove(path)]));
  for (const source of files.track) {
    const folder = parentOf(source);
    if (!withTracks.has(folder)) for (const above of foldersAbove(source)) withTracks.add(above);
    const cover = covers.get(folder) ?? (DISC_FOLDER.test(folder) ? covers.get(parentOf(folder)) : undefined);
    const cuts = discs?.cuts.get(source);
    const fields = discs?.fields.get(source);
    if (!cuts) outputs.push({ kind: 'track', source, path: trackPath(mirror, source), fields, cover });
    for (const cut of cuts ?? []) {
      const path = under(imageFolder(source), cutName(cut, extension));
      const remark = cut === cuts![0] ? discs!.remarks.get(source) : undefined;
      outputs.push({ kind: 'track', source, path, cut, cover, remark });
    }
  }
  for (const source of files.image.filter((path) => withTracks.has(parentOf(path)))) {
    const isCover = covers.get(parentOf(source)) === source || coverRank(source) < COVER_NAMES.length;
    const shrinks = options.coverSize && isCover && extensionOf(source).startsWith('jp');
    outputs.push({ kind: shrinks ? 'cover' : 'copy', source, path: source });
  }
  if (options.extras) {
    for (const source of files.lyrics) outputs.push({ kind: 'copy', source, path: source });
    for (const source of files.playlist) outputs.push({ kind: 'playlist', source, path: source });
  }
  const late = new Set(outputs.filter(givesWay));
  return late.size === 0 ? outputs : [...outputs.filter((output) => !late.has(output)), ...late];
}

const givesWay = ({ kind, source }: Output): boolean => kind === 'track' && !isCoreFormat(source);

/** Keeps one output for each name. */
function withoutCollisions({ from, to }: Mirror, all: readonly Output[], keyOf: (path: RawPath) => string): Layout {
  const folders = new Set<string>();
  for (const folder of new Set(all.map(({ path }) => parentOf(path)))) {
    for (const each of [folder, ...foldersAbove(folder)]) folders.add(keyOf(each));
  }
  const makers = new Map<string, Output>();
  const notes: Note[] = [];
  const collisions: string[] = [];
  for (const output of all) {
    const key = keyOf(output.path);
    const rival = makers.get(key);
    if (!rival && !folders.has(key)) {
      makers.set(key, output);
      continue;
    }
    const [source, made] = [shown(under(from, output.source)), shown(under(to, output.path))];
    const other = rival && shown(under(from, rival.source));
    if (givesWay(output)) {
      const reason = other ? `${other} makes ${made}` : `a folder needs the name ${made}`;
      notes.push({ source: output.source, message: `left out: ${reason}` });
    } else if (other) collisions.push(`${other} and ${source} would both make ${made}; rename one`);
    else collisions.push(`${source} would make ${made}, which a folder needs as its name; rename one`);
  }
  return { outputs: [...makers.values()], notes, collisions };
}

const sourceKey = (path: RawPath, trackNumber = -1): string => (trackNumber < 0 ? path : `${path}//${trackNumber}`);

/** The latest entries of this SRC, by `sourceKey`. */
function entriesBySource({ root, recipe }: Mirror, record: MirrorRecord): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (const entry of record.latest()) {
    if (entry.source.root !== root || (entry.recipe.format ?? recipe.format) !== recipe.format) continue;
    const key = sourceKey(entry.source.path, entry.cut?.[0]);
    if (entry.run > (entries.get(key)?.run ?? 0)) entries.set(key, entry);
  }
  return entries;
}

function withFatNames(outputs: readonly Output[], entries: ReadonlyMap<string, Entry>): Output[] {
  const earlierOf = ({ source, cut }: Output): RawPath | undefined =>
    entries.get(sourceKey(source, cut?.number))?.output.path;
  const paths = fatPaths(outputs.map((output) => ({ path: output.path, earlier: earlierOf(output) })));
  // A player finds lyrics by their track's name, so they follow it where it is cut short or marked.
  const lyrics = outputs.filter(({ kind, path }) => kind === 'copy' && extensionOf(path) === 'lrc');
  const stems = new Map<RawPath, RawPath>();
  for (const { kind, path } of lyrics.length > 0 ? outputs : []) {
    if (kind === 'track') stems.set(withoutExtension(path), withoutExtension(paths.get(path) ?? path));
  }
  const taken = new Set<string>();
  const trackStem = ({ path }: Output): RawPath | undefined => stems.get(withoutExtension(path));
  for (const output of [...lyrics.filter(trackStem), ...lyrics.filter((each) => !trackStem(each))]) {
    let stem = trackStem(output) ?? withoutExtension(paths.get(output.path) ?? output.path);
    const [folder, name] = [parentOf(stem), stem.replace(/.*\//s, '')];
    for (let count = 2; taken.has(caseless(stem)); count++) {
      stem = withoutExtension(under(folder, fittedName(name, ` ~${count}.lrc`)));
    }
    taken.add(caseless(stem));
    paths.set(output.path, stem + output.path.slice(-'.lrc'.length));
  }
  return outputs.map((output) => {
    const path = paths.get(output.path);
    return path === undefined ? output : { ...output, path };
  });
}

export async function layOut(
  mirror: Mirror,
  sources: Sources,
  destination: Destination,
  record: MirrorRecord,
): Promise<Layout> {
  const { cue, fat, extras } = mirror.options;
  const entries = cue || fat ? entriesBySource(mirror, record) : new Map<string, Entry>();
  const unchanged = new Set<Entry>();
  function hasNoSheet(track: RawPath): boolean {
    const entry = entries.get(sourceKey(track));
    if (!entry?.hasNoSheet || !isSameStamp(entry.source, stampOf(under(mirror.from, track)))) return false;
    unchanged.add(entry);
    return true;
  }
  const discs = cue ? await (await import('./discs')).findDiscs(mirror, sources, hasNoSheet) : undefined;
  const keyOf = (path: RawPath): string => (fat ? path : destination.keyOf(path));
  const plain = withoutCollisions(mirror, listOutputs(mirror, sources, discs), keyOf);
  const named = fat ? withFatNames(plain.outputs, entries) : plain.outputs;
  const notes = [...(discs?.notes ?? []), ...plain.notes];
  const outputs =
    extras && sources.files.playlist.length > 0
      ? await (await import('./playlists')).withPlaylistTexts(mirror, named, notes)
      : named;
  return { outputs, notes, collisions: plain.collisions, discs, unchanged };
}
