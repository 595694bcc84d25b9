// `tracks`: the music's tree, in which each track is a file of its tags, its plays and its preferences.

import type { Directory, File, Node } from '../../fs/tree';
import { fieldsOf, nameInFolder, type Track } from '../music/track';
import { isoTime } from '../state/lines';
import { invalid } from '../state/refusal';
import type { Gate } from './gate';
import { pairLines, secondsText } from './status';

/** `key=value` sets a preference, and `key=` removes it. */
function parsePreference(line: string): [key: string, value: string | undefined] {
  const [, key, value] = /^([^=]*?)\s*=\s*(.*)$/s.exec(line) ?? [];
  if (key === undefined) throw invalid(`'${line}' is not key=value`);
  // Upper case is for tags, and a preference must not pass for one.
  return [key.toLowerCase(), value || undefined];
}

function trackFile(gate: Gate, track: Track): File {
  const { notes } = gate.jukebox;

  function lines(): string[] {
    const { plays, playedAt, preferences } = notes.of(track);
    return pairLines([
      ['path', track.path],
      ...fieldsOf(track),
      ['length', secondsText(track.seconds)],
      ['format', track.format],
      ['plays', plays],
      ['lastplayed', playedAt && isoTime(playedAt)],
      ...preferences,
    ]);
  }

  const file = gate.linesFile(nameInFolder(track.path), lines, (user, written) => {
    // What was read may be written back with changes, as an editor does.
    const unchanged = new Set(lines());
    notes.prefer(user, track, written.filter((line) => !unchanged.has(line)).map(parsePreference));
  });
  return { ...file, modifiedSeconds: track.modifiedAt / 1000 };
}

export function tracksFolder(gate: Gate, path = ''): Directory {
  const { catalogue } = gate.jukebox;

  function list(): Node[] {
    const { folders = [], tracks = [] } = catalogue.folder(path) ?? {};
    return [
      ...folders.map((folder) => tracksFolder(gate, folder.path)),
      ...tracks.map((each) => trackFile(gate, each)),
    ];
  }

  function lookup(name: string): Node | undefined {
    const child = path === '' ? name : `${path}/${name}`;
    const track = catalogue.tracks.get(child);
    return track ? trackFile(gate, track) : catalogue.folder(child) && tracksFolder(gate, child);
  }

  return {
    name: nameInFolder(path) || 'tracks',
    list: (caller) => gate.read('tracks', caller, list),
    lookup: (name, caller) => gate.read('tracks', caller, () => lookup(name)),
  };
}
