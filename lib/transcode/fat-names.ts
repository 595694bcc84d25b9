// Names that FAT, Windows and Android take.

import { crc32 } from 'node:zlib';
import { bytesOf, parentOf, rawPath, shown, under, type RawPath } from '../library/raw-path';
import { caseless } from './destination';

/** FAT counts UTF-16 units, of which there are never more. */
const MAX_NAME_BYTES = 255;

const FORBIDDEN = /["*:<>?\\|\p{Cc}]/gu;
/** Windows takes these for devices, whatever extension follows. */
const RESERVED = /^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³])(?= *(\.|$))/i;

/** Most names have none of this, and need no closer look. */
const SUSPECT = /["*:<>?\\|]|[^ -~]|^ |[. ]$/;

/** Cuts a stem of UTF-8 short, between characters, so that the ending fits. */
export function fittedName(stem: RawPath, ending: RawPath): RawPath {
  const room = MAX_NAME_BYTES - ending.length;
  return (stem.length <= room ? stem : stem.slice(0, room + 1).replace(/[^\x80-\xbf][\x80-\xbf]*$/, '')) + ending;
}

/** The `attempt`th choice of a name. All but the first have a mark that comes from the original alone. */
function fatName(name: RawPath, isFile: boolean, attempt: number): RawPath {
  if (attempt === 0 && name.length <= MAX_NAME_BYTES && !SUSPECT.test(name) && !RESERVED.test(name)) return name;
  const clean = rawPath(shown(name).replace(FORBIDDEN, '_').replace(/^ +/, '').replace(RESERVED, '$&_'));
  const dot = isFile ? clean.lastIndexOf('.') : clean.length;
  const mark = attempt === 0 ? '' : ` ~${(crc32(bytesOf(name), attempt) >>> 16).toString(16).padStart(4, '0')}`;
  return fittedName(clean.slice(0, dot), mark + clean.slice(dot)).replace(/[. ]+$/, '') || '_';
}

/** An earlier name is looked for among this many choices. */
const RECOGNISED_ATTEMPTS = 4;

const nameOf = (path: RawPath): RawPath => path.slice(path.lastIndexOf('/') + 1);

interface Node {
  readonly isFile: boolean;
  /** Its name in an earlier run. */
  earlier?: RawPath;
}

/** Names that were given before stay. Then those that need no change are served, and then the rest. */
function nameSiblings(nodes: ReadonlyMap<RawPath, Node>): Map<RawPath, RawPath> {
  const chosen = new Map<RawPath, RawPath>();
  const taken = new Set<string>();
  function claim(name: RawPath, choice: RawPath): void {
    if (chosen.has(name) || taken.has(caseless(choice))) return;
    chosen.set(name, choice);
    taken.add(caseless(choice));
  }
  const names = [...nodes.keys()].sort();
  const choiceFor = (name: RawPath, attempt: number): RawPath => fatName(name, nodes.get(name)!.isFile, attempt);
  for (const name of names) {
    const { earlier } = nodes.get(name)!;
    for (let attempt = 0; earlier !== undefined && attempt < RECOGNISED_ATTEMPTS && !chosen.has(name); attempt++) {
      if (choiceFor(name, attempt) === earlier) claim(name, earlier);
    }
  }
  for (const name of names) if (!chosen.has(name) && choiceFor(name, 0) === name) claim(name, name);
  for (const name of names) for (let attempt = 0; !chosen.has(name); attempt++) claim(name, choiceFor(name, attempt));
  return chosen;
}

/** Nearly every folder is like this, and none of its names changes. */
function arePlain(nodes: ReadonlyMap<RawPath, Node>): boolean {
  const keys = new Set<string>();
  for (const [name, { earlier = name, isFile }] of nodes) {
    if (earlier !== name || fatName(name, isFile, 0) !== name) return false;
    keys.add(caseless(name));
  }
  return keys.size === nodes.size;
}

/**
 * Gives new paths for those of some distinct paths that need one, so that FAT takes no two for the same. `earlier` has
 * what the path became in an earlier run. Runs that start from the same paths agree, however far one another has come.
 */
export function fatPaths(files: readonly { path: RawPath; earlier?: RawPath }[]): Map<RawPath, RawPath> {
  const folders = new Map<RawPath, { readonly nodes: Map<RawPath, Node>; knowsEarlier: boolean }>();
  function add(path: RawPath, earlier: RawPath | undefined, isFile: boolean): void {
    const [parent, name] = [parentOf(path), nameOf(path)];
    let folder = folders.get(parent);
    const hasNews = !folder || (earlier !== undefined && !folder.knowsEarlier);
    if (hasNews && parent !== '') add(parent, earlier && parentOf(earlier), false);
    if (!folder) folders.set(parent, (folder = { nodes: new Map(), knowsEarlier: false }));
    folder.knowsEarlier ||= earlier !== undefined;
    const node = (isFile ? undefined : folder.nodes.get(name)) ?? { isFile };
    node.earlier ??= earlier === path ? name : earlier && nameOf(earlier);
    folder.nodes.set(name, node);
  }
  for (const { path, earlier } of files) add(path, earlier, true);
  const paths = new Map<RawPath, RawPath>();
  // A folder was met before any inside it.
  for (const [folder, { nodes }] of folders) {
    if (!paths.has(folder) && arePlain(nodes)) continue;
    const place = paths.get(folder) ?? folder;
    for (const [name, choice] of nameSiblings(nodes)) {
      if (place !== folder || choice !== name) paths.set(under(folder, name), under(place, choice));
    }
  }
  return paths;
}
