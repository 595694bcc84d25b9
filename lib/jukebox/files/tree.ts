// The jukebox as files.

import { PERMISSION } from '../../fs/served-tree';
import { FileError, type Caller, type Directory, type File, type Node } from '../../fs/tree';
import { textLines } from '../../library/text-lines';
import { settingLines } from '../core/control';
import type { Jukebox } from '../core/jukebox';
import { entryLine } from '../queue/queue';
import { checkLimit } from '../state/documents';
import { moodsFolder, playlistsFolder, scheduleFile } from './document-folders';
import { eventsFile } from './events-file';
import { Gate } from './gate';
import { statusLines } from './status';
import { tracksFolder } from './tracks-folder';

/** Those that can be written to. */
export const ROOT_FILES = ['ctl', 'queue', 'schedule', 'users'];

const MAX_LINE_BYTES = 16 * 1024;

/** A pipeline cuts its output anywhere, so a line with no end yet waits for the next write or the close. */
function queueFile(gate: Gate): File {
  const { jukebox } = gate;
  const listing = gate.linesFile('queue', () => jukebox.queue.entries.map(entryLine));
  return {
    name: 'queue',
    isStream: false,
    open(access, opener) {
      let unended = Buffer.alloc(0);

      /** Adds the lines in the first `count` bytes. After a failure, the rest of a cut line must not pass for one. */
      function add(text: Buffer, count: number): Promise<void> {
        unended = Buffer.alloc(0);
        return gate.act('queue', opener, async (user) => {
          checkLimit(text.length - count, MAX_LINE_BYTES, 'bytes in a line');
          const targets = textLines(text.subarray(0, count)).filter(Boolean);
          if (targets.length > 0) await jukebox.enqueue(user, targets);
          unended = Buffer.from(text.subarray(count));
        });
      }

      return {
        ...listing.open(access, opener),
        async write(_offset, bytes) {
          const text = Buffer.concat([unended, bytes]);
          await add(text, text.lastIndexOf('\n') + 1);
          return bytes.length;
        },
        flush: () => add(unended, unended.length),
      };
    },
  };
}

function coverFile(gate: Gate): File {
  const { deck, extras } = gate.jukebox;
  return {
    name: 'cover',
    isStream: false,
    mode: PERMISSION.READ,
    open(_access, opener) {
      const track = deck.active?.track;
      let image: Promise<Uint8Array | undefined> | undefined;
      return {
        async read(offset, count) {
          image ??= gate.read('cover', opener, async () => track && extras.cover(track));
          return (await image)?.subarray(offset, offset + count) ?? Buffer.alloc(0);
        },
        write: () => Promise.reject(new FileError('EBADF')),
        flush: () => Promise.resolve(),
        close: () => undefined,
      };
    },
  };
}

function searchFolder(gate: Gate): Directory {
  const pathsOf = async (words: string): Promise<string[]> =>
    (await gate.jukebox.catalogue.search(words)).map(({ path }) => path);
  return { name: 'search', list: () => [], lookup: (words) => gate.linesFile(words, () => pathsOf(words)) };
}

export function createJukeboxTree(jukebox: Jukebox): Directory {
  const { deck, extras, users } = jukebox;
  const gate = new Gate(jukebox);
  const fixed: Node[] = [
    gate.linesFile('status', (user) => statusLines(jukebox, gate.lastRefusalOf(user))),
    gate.linesFile(
      'ctl',
      () => settingLines(jukebox),
      (user, lines) => jukebox.obey(user, lines),
    ),
    queueFile(gate),
    gate.linesFile('history', () => jukebox.history()),
    eventsFile(gate),
    searchFolder(gate),
    tracksFolder(gate),
    coverFile(gate),
    gate.linesFile('lyrics', () => (deck.active ? extras.lyrics(deck.active.track) : [])),
    playlistsFolder(gate),
    moodsFolder(gate),
    gate.linesFile(
      'users',
      (user) => users.list(user),
      async (user, lines) => {
        for (const line of lines) await users.change(user, line);
      },
    ),
  ];
  // The schedule's size depends on who reads it.
  const lookup = (name: string, caller: Caller): Node | undefined =>
    name === 'schedule' ? scheduleFile(gate, caller) : fixed.find((node) => node.name === name);
  return { name: '/', list: (caller) => [...fixed, scheduleFile(gate, caller)], lookup };
}
