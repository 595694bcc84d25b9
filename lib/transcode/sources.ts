// Sorts what the walker finds under SRC into what is mirrored and what is left out.

import { AudioError } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { isSeldomAudio, extensionOf, kindOf, type FileKind } from '../library/extensions';
import { foldersAbove, shown, under, type RawPath } from '../library/raw-path';
import { walk, type Found } from '../library/walk';
import type { MirrorOptions, Note } from './mirror';

export interface Sources {
  /** By kind, in the walker's order. Videos are among the tracks if they are taken. */
  readonly files: Readonly<Record<Exclude<FileKind, 'video' | 'foreign'>, RawPath[]>>;
  readonly folders: ReadonlySet<RawPath>;
  /** The files that are links. */
  readonly links: readonly RawPath[];
  /** What may be audio, or hold some, and is left out. */
  readonly leftOut: readonly Note[];
  /** Folders and links behind which anything may lie. */
  readonly unseen: ReadonlySet<RawPath>;
}

/** These come first in a run and in a contest for a name, and a failure to read one is never just a warning. */
const CORE_EXTENSIONS = new Set(
  'adf aif aifc aiff au bwf fla flac mp1 mp2 mp3 mpga oga ogg opus rf64 snd wav wave'.split(' '),
);

export const isCoreFormat = (path: RawPath): boolean => CORE_EXTENSIONS.has(extensionOf(path));

/** Links in linked folders multiply, so the copies that they make are kept to this many times the size of the tree. */
const MAX_COPIES = 64;

type Alias = Extract<Found, { kind: 'alias' }>;

/** The aliases from which no chain of links leads back, each after those that lie in its target. */
function aliasesWithoutCycles(inside: ReadonlyMap<RawPath, Found[]>, aliases: readonly Alias[]): Alias[] {
  const isSound = new Map<RawPath, boolean>();
  const targets: RawPath[] = [];
  function visit(target: RawPath): boolean {
    if (isSound.has(target)) return isSound.get(target)!;
    isSound.set(target, false);
    // A link to a folder above itself, such as `..`, adds nothing and spoils nothing.
    const sound = inside.get(target)!.every((each) => each.kind !== 'alias' || isLoop(each) || visit(each.target));
    isSound.set(target, sound);
    targets.push(target);
    return sound;
  }
  const sound = aliases.filter(({ target }) => visit(target));
  const order = new Map(targets.map((target, index) => [target, index]));
  return sound.sort((a, b) => order.get(a.target)! - order.get(b.target)!);
}

const isLoop = ({ path, target }: Alias): boolean => target === '' || path.startsWith(`${target}/`);

/** A folder that a link also leads to is mirrored in both places. Returns the aliases that are not followed. */
function addAliasedCopies(all: Found[]): Alias[] {
  const aliases = all.filter((each): each is Alias => each.kind === 'alias' && !isLoop(each));
  if (aliases.length === 0) return [];
  const inside = new Map(aliases.map(({ target }) => [target, [] as Found[]]));
  const place = (found: Found): void => {
    for (const folder of foldersAbove(found.path)) inside.get(folder)?.push(found);
  };
  all.forEach(place);
  const most = MAX_COPIES * all.length;
  const skipped = new Set(aliases);
  for (const alias of aliasesWithoutCycles(inside, aliases)) {
    const { path, target } = alias;
    if (all.length + inside.get(target)!.length > most) continue;
    skipped.delete(alias);
    all.push({ kind: 'folder', path });
    for (const found of inside.get(target)!) {
      const copy = { ...found, path: path + found.path.slice(target.length) };
      all.push(copy);
      place(copy);
    }
  }
  return [...skipped];
}

/** For a file whose content alone can show that it is a track. */
async function refusalOfDoubtful(
  path: RawPath,
  { video }: MirrorOptions,
  runtime: Runtime,
): Promise<string | undefined> {
  const { refusalOf, VIDEO_REFUSAL } = await import('./probe');
  // Opening each of these would cost a run of ffprobe.
  if (isSeldomAudio(path)) return VIDEO_REFUSAL;
  return refusalOf(path, runtime, !!video);
}

export async function findSources(from: RawPath, options: MirrorOptions, runtime: Runtime): Promise<Sources> {
  const all = [...walk(from)];
  const skipped = addAliasedCopies(all);
  const files: Sources['files'] = { track: [], image: [], playlist: [], cue: [], lyrics: [] };
  const [folders, unseen] = [new Set<RawPath>(), new Set(skipped.map(({ path }) => path))];
  const links: RawPath[] = [];
  const leftOut: Note[] = [];
  for (const found of all) {
    const source = found.path;
    if (found.kind === 'alias') continue;
    else if (found.kind === 'folder') folders.add(source);
    else if ('error' in found) {
      if (source === '') throw new AudioError('io', `${shown(from)}: ${found.error.message}`);
      unseen.add(source);
      const kind = found.kind === 'dangling' ? kindOf(source) : undefined;
      const isFault = found.kind === 'unreadable' || isCoreFormat(source);
      if (kind !== 'playlist' && kind !== 'lyrics') leftOut.push({ source, message: found.error.message, isFault });
    } else {
      const isDoubtful = found.kind === 'foreign' || (found.kind === 'video' && !options.video);
      const refusal = isDoubtful && (await refusalOfDoubtful(under(from, source), options, runtime));
      if (refusal) leftOut.push({ source, message: refusal });
      else files[found.kind === 'video' || found.kind === 'foreign' ? 'track' : found.kind].push(source);
      if (found.isLink) links.push(source);
    }
  }
  return { files, folders, links, leftOut, unseen };
}
