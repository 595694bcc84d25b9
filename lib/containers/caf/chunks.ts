// Apple's Core Audio Format: `caff`, a version and flags, and then chunks of four letters, a 64-bit size and a body.

import { malformed } from '../../base/errors';
import { checkHeldSize } from '../../base/limits';
import { escapeControls } from '../../base/text';
import type { ByteSource } from '../../io/source';

export const FILE_HEADER_BYTES = 8;
const CHUNK_HEADER_BYTES = 12;

export interface Chunk {
  readonly id: string;
  /** Infinity for audio that runs to the end, as a writer leaves it that cannot seek or that dies. */
  readonly sizeInBytes: number;
}

/** The header of a chunk `at` bytes ahead of the source, if what is there can be one. */
export async function peekChunk(source: ByteSource, at = 0): Promise<Chunk | undefined> {
  const head = (await source.peek(at + CHUNK_HEADER_BYTES)).subarray(at);
  if (head.length < CHUNK_HEADER_BYTES) return undefined;
  const [id, size] = [head.toString('latin1', 0, 4), Number(head.readBigInt64BE(4))];
  if (id === 'data' && size === -1) return { id, sizeInBytes: Infinity };
  return /^[ -~]{4}$/.test(id) && size >= 0 && size < 2 ** 48 ? { id, sizeInBytes: size } : undefined;
}

/** Consumes the header. */
export async function nextChunk(source: ByteSource): Promise<Chunk | undefined> {
  const chunk = await peekChunk(source);
  if (chunk) source.consume(CHUNK_HEADER_BYTES);
  return chunk;
}

export async function readBody(source: ByteSource, { id, sizeInBytes }: Chunk): Promise<Buffer> {
  checkHeldSize(`a '${escapeControls(id)}' chunk`, sizeInBytes);
  const body = await source.take(sizeInBytes);
  // What there is of a packet table still finds the first packets.
  if (body.length < sizeInBytes && id !== 'pakt' && id !== 'info')
    throw malformed(`cut short inside the '${id}' chunk`);
  return body;
}
