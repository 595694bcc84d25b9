// From the words of a command line, and the lines of a playlist, to entries.

import { existsSync } from 'node:fs';
import { AudioError, malformed, unsupported } from '../base/errors';
import { nameToBytes } from '../base/file-names';
import type { ByteSource } from '../io/source';
import { decodeText } from '../base/text';
import type { Entry, Place } from './entry';
import { findListed, joinPath, unquoted } from '../library/paths';
import type { Item } from '../library/playlist';
import { isRemote, pathOfFileUrl, urlName, webUrl } from '../net/url';
import { receiverFor } from './receivers';

const WINDOWS_PATH = /^(\/?[a-z]:[\\/]|\\\\)/i;

function locateUrl(target: string): Place {
  const receiver = receiverFor(target);
  return receiver ? { kind: 'live', receiver } : { kind: 'url', url: webUrl(target) };
}

/** For stdin, or anything else that can be read only once. */
export const pipeEntry = (name: string, open: () => ByteSource): Entry => ({
  name,
  isStdin: true,
  lists: [],
  locate: () => ({ kind: 'stdin', open }),
});

/** For a path or a URL. */
export function operandEntry(operand: string): Entry {
  if (isRemote(operand)) return { name: urlName(operand), lists: [], locate: () => locateUrl(operand) };
  const path = pathOfFileUrl(operand) ?? nameToBytes(operand);
  return { name: operand, lists: [], locate: () => ({ kind: 'path', path }) };
}

function locateLocal(folder: Buffer, target: string): Place {
  const fromUrl = pathOfFileUrl(target);
  const written = fromUrl ? decodeText(fromUrl) : target;
  const path = findListed(folder, written);
  if (!path && WINDOWS_PATH.test(written)) {
    throw new AudioError('io', 'this is a path on a Windows machine; save the playlist with relative paths');
  }
  // Opening what was not found gives the system's own reason.
  return { kind: 'path', path: path ?? joinPath(folder, Buffer.from(written)) };
}

/** Whatever a server lists is a URL, so that it cannot have a local file opened. */
function locateRemote(base: URL, target: string): Place {
  if (/^file:/i.test(target) || WINDOWS_PATH.test(target)) {
    throw unsupported('a playlist from the network may not name a local file');
  }
  return { kind: 'url', url: webUrl(target, base) };
}

/** Where a line of a playlist leads. `base` is the playlist's folder or URL. */
export function locateListed(base: Buffer | URL, target: string): Place {
  if (base instanceof URL) return locateRemote(base, target);
  return isRemote(target) ? locateUrl(target) : locateLocal(base, target);
}

/** `base` is the playlist's folder or URL, and `lists` ends with its identity. */
export function listedEntries(items: readonly Item[], base: Buffer | URL, listName: string, lists: string[]): Entry[] {
  const isFile = (target: string): boolean => !(base instanceof URL) && existsSync(joinPath(base, Buffer.from(target)));
  const entries = items
    .filter(({ target, mayBeComment }) => !mayBeComment || isFile(target))
    .map(({ target: written, title, lineNumber }): Entry => {
      const target = unquoted(written);
      return {
        name: base instanceof URL ? urlName(target, base) : isRemote(target) ? urlName(target) : target,
        listedAt: `${listName}:${lineNumber}`,
        title: title && unquoted(title),
        lists,
        locate: () => locateListed(base, target),
      };
    });
  if (entries.length === 0) throw malformed('the playlist is empty');
  return entries;
}
