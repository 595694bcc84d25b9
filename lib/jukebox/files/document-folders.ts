// `playlists`, `moods` and `schedule`.

import { FileError, type Caller, type Directory, type File } from '../../fs/tree';
import { MAX_SCHEDULE_BYTES } from '../core/schedule';
import { MAX_MOOD_BYTES, type Mood } from '../music/moods';
import { MAX_PLAYLIST_BYTES, type Playlist, type Sharing } from '../playlists/playlists';
import { unlessRefused } from '../state/refusal';
import type { User } from '../state/users';
import { documentFile, type Document } from './document-file';
import type { Gate } from './gate';

const MODES: Readonly<Record<Sharing, number>> = { private: 0o600, public: 0o644, shared: 0o666 };

/** By what the mode gives to others. */
const sharingOf = (mode: number): Sharing => (mode & 0o002 ? 'shared' : mode & 0o004 ? 'public' : 'private');

/** Refused here, vim keeps its swap file somewhere else. */
const SWAP_FILE = /^\..*\.sw[a-px]x?$/;

/** What playlists and moods both have. */
interface Collection<Item> {
  list(user: User): Item[];
  find(user: User, name: string): Item | undefined;
  edit(user: User, name: string): ReturnType<Document['edit']>;
  remove(user: User, name: string): void;
}

interface FolderKind<Item> {
  readonly name: string;
  readonly maxBytes: number;
  create(user: User, name: string, mode: number): void;
  rename(user: User, from: string, to: string): void;
  attributes?(item: Item, user: User, caller: Caller): Partial<File>;
}

function documentFolder<Item extends Mood | Playlist>(
  gate: Gate,
  items: Collection<Item>,
  kind: FolderKind<Item>,
): Directory {
  const act = <Result>(caller: Caller, work: (user: User) => Result): Result => gate.act(kind.name, caller, work);

  function fileOf(item: Item, user: User, caller: Caller, isNew = false): File {
    const { name, content, modifiedAt } = item;
    const edit: Document['edit'] = (editor) => items.edit(editor, name);
    const discard: Document['discard'] = isNew ? (editor) => items.remove(editor, name) : undefined;
    return {
      ...documentFile(gate, { name, path: `${kind.name}/${name}`, content, maxBytes: kind.maxBytes, edit, discard }),
      modifiedSeconds: modifiedAt / 1000,
      ...kind.attributes?.(item, user, caller),
    };
  }

  return {
    name: kind.name,
    list: (caller) => act(caller, (user) => items.list(user).map((item) => fileOf(item, user, caller))),
    lookup: (name, caller) =>
      act(caller, (user) => {
        const item = items.find(user, name);
        return item && fileOf(item, user, caller);
      }),
    create: (name, mode, caller) =>
      act(caller, (user) => {
        if (SWAP_FILE.test(name)) throw new FileError('EPERM');
        kind.create(user, name, mode);
        return fileOf(items.find(user, name)!, user, caller, true);
      }),
    remove: (name, caller) => act(caller, (user) => items.remove(user, name)),
    rename: (from, to, caller) => act(caller, (user) => kind.rename(user, from, to)),
  };
}

export function playlistsFolder(gate: Gate): Directory {
  const { playlists } = gate.jukebox;
  return documentFolder<Playlist>(gate, playlists, {
    name: 'playlists',
    maxBytes: MAX_PLAYLIST_BYTES,
    create: (user, name, mode) => playlists.create(user, name, sharingOf(mode)),
    rename: (user, from, to) => playlists.rename(user, from, to, true),
    attributes: ({ name, sharing, user: author }, user, { uid }) => ({
      mode: MODES[sharing],
      uid: author === user ? uid : undefined,
      chmod: (mode, caller) => gate.act(name, caller, (changer) => playlists.share(changer, name, sharingOf(mode))),
    }),
  });
}

export function moodsFolder(gate: Gate): Directory {
  const { moods } = gate.jukebox;
  return documentFolder<Mood>(gate, moods, {
    name: 'moods',
    maxBytes: MAX_MOOD_BYTES,
    create: (user, name) => moods.create(user, name),
    rename: (user, from, to) => moods.rename(user, from, to),
    // Rights decide who may change a mood, but cp and editors set the mode of what they write, and must not fail.
    attributes: () => ({ chmod: () => undefined }),
  });
}

export function scheduleFile(gate: Gate, { uid }: Caller): File {
  const { schedule, users } = gate.jukebox;
  return documentFile(gate, {
    name: 'schedule',
    path: 'schedule',
    content: unlessRefused(() => schedule.read(users.ofUid(uid))) ?? Buffer.alloc(0),
    maxBytes: MAX_SCHEDULE_BYTES,
    edit: (user) => schedule.edit(user),
  });
}
