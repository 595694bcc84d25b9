// Fetches what an HLS playlist names: other playlists, segments and keys.

import { createDecipheriv } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { ioError, malformed, unsupported, withSubject } from '../../base/errors';
import { sourceOf } from '../../io/source';
import { parseHls, type MasterPlaylist, type MediaPlaylist, type Resource } from '../../library/hls-playlist';
import { folderOf } from '../../library/paths';
import { playlistLines } from '../../library/playlist';
import { download, type ByteRange } from '../../net/http';
import { urlName } from '../../net/url';
import { locateListed } from '../targets';

const KEY_BYTES = 16;

/** A file or a URL. */
export type Address = Buffer | URL;

export interface Loaded<Playlist = MediaPlaylist | MasterPlaylist> {
  readonly playlist: Playlist;
  /** Where to load it again; none for a pipe. */
  readonly address: Address | undefined;
  /** What its URIs are relative to: a folder, or its URL after redirects. */
  readonly base: Address;
}

/** What a playlist from the network names is always a URL. */
export function resolve(base: Address, uri: string): Address {
  const place = locateListed(base, uri);
  if (place.kind === 'path') return place.path;
  if (place.kind === 'url') return place.url;
  throw unsupported('an HLS playlist may name only files, and http and https URLs');
}

export const shownUri = (base: Address, uri: string): string => urlName(uri, base instanceof URL ? base : undefined);

async function* fileChunks(path: Buffer, range: ByteRange | undefined): AsyncGenerator<Buffer> {
  try {
    if (!(await stat(path)).isFile()) throw unsupported('this is not a regular file');
    yield* createReadStream(path, range && { start: range.offset, end: range.offset + range.length - 1 });
  } catch (error) {
    throw ioError('cannot read', error);
  }
}

interface Opened {
  readonly body: AsyncGenerator<Buffer>;
  readonly base: Address;
  readonly close: () => void;
}

async function open(address: Address, signal: AbortSignal, range?: ByteRange): Promise<Opened> {
  signal.throwIfAborted();
  if (address instanceof URL) {
    const { body, url, close } = await download(address, signal, { range });
    return { body, base: url, close };
  }
  const body = fileChunks(address, range);
  return { body, base: folderOf(address), close: () => void body.return(undefined) };
}

export async function loadPlaylist(address: Address, signal: AbortSignal): Promise<Loaded> {
  const { body, base, close } = await open(address, signal);
  try {
    return { playlist: parseHls(await playlistLines(sourceOf(body))), address, base };
  } finally {
    close();
  }
}

export class SegmentFetcher {
  /** Segments share a key for a while, so the last is kept. */
  private key: { readonly name: string; readonly bytes: Buffer } | undefined;

  constructor(private readonly signal: AbortSignal) {}

  /** Decrypted, as they arrive. */
  async *chunks({ uri, range, key }: Resource, base: Address): AsyncGenerator<Buffer> {
    const decipher = key && createDecipheriv('aes-128-cbc', await this.keyAt(base, key.uri), key.iv);
    const { body, close } = await open(resolve(base, uri), this.signal, range);
    try {
      for await (const chunk of body) yield decipher?.update(chunk) ?? chunk;
    } finally {
      close();
    }
    try {
      if (decipher) yield decipher.final();
    } catch {
      throw malformed('it is cut short, or its key is wrong');
    }
  }

  private async keyAt(base: Address, uri: string): Promise<Buffer> {
    const name = shownUri(base, uri);
    if (this.key?.name === name) return this.key.bytes;
    try {
      // The key may be in the playlist itself.
      const inline = /^data:[^,]*;base64,(.*)$/is.exec(uri)?.[1];
      const opened = inline === undefined ? await open(resolve(base, uri), this.signal) : undefined;
      const source = sourceOf(opened?.body ?? [Buffer.from(inline!, 'base64')]);
      const bytes = await source.take(KEY_BYTES + 1).finally(() => opened?.close());
      if (bytes.length !== KEY_BYTES) throw malformed(`it is not ${KEY_BYTES} bytes long`);
      this.key = { name, bytes };
      return bytes;
    } catch (error) {
      throw withSubject(`its key, ${name}`, error);
    }
  }
}
