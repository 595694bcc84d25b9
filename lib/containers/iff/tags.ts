// The search for tags among the chunks of RIFF and AIFF, where they may come before the audio or after it.

import type { ByteSource } from '../../io/source';
import { id3v2Tags } from '../../tags/surrounding';
import type { Field, StoredTags } from '../../tags/tags';
import { decodeText } from '../../base/text';
import { ChunkReader, SEE_DS64 } from './chunks';

export interface ChunkLayout {
  readonly audioId: string;
  /** Reads each kind of chunk that holds text. */
  readonly textChunks: ReadonlyMap<string, (body: Buffer, bigEndian: boolean) => Field[]>;
}

/** Text that may end in NULs. */
export function chunkText(body: Buffer): string {
  const end = body.indexOf(0);
  return decodeText(end < 0 ? body : body.subarray(0, end));
}

/** An ID3v2 tag in a chunk says more than the container's own texts, so it comes first. */
export async function findChunkTags(source: ByteSource, { audioId, textChunks }: ChunkLayout): Promise<StoredTags[]> {
  const start = source.offset;
  const head = await source.take(12);
  const chunks = new ChunkReader(source, /^(RIFX|FORM)/.test(head.toString('latin1')), head);
  const found: StoredTags[] = [];
  const fields: Field[] = [];
  let longSize: number | undefined;
  let audioBytes = 0;
  for (let chunk = await chunks.next(); chunk; chunk = await chunks.next()) {
    const { id, sizeInBytes } = chunk;
    const isId3 = id.toLowerCase() === 'id3 ';
    const leftBytes = source.sizeInBytes! - source.offset;
    if (id === audioId) {
      const stated = sizeInBytes === SEE_DS64 ? longSize : undefined;
      audioBytes = Math.min(leftBytes, stated || (await chunks.extentOf(sizeInBytes)).sizeInBytes);
      await chunks.skip({ id, sizeInBytes: audioBytes });
    } else if ((isId3 || id === 'ds64' || textChunks.has(id)) && sizeInBytes <= leftBytes) {
      const body = await chunks.body(chunk);
      if (isId3) found.push(...(await id3v2Tags(body)));
      else if (id === 'ds64') longSize = body.length >= 16 ? Number(body.readBigUInt64LE(8)) : 0;
      else for (const field of textChunks.get(id)!(body, chunks.bigEndian)) fields.push(field);
    } else await chunks.skip(chunk);
    // Past the audio, what is no chunk is not worth a walk.
    if (audioBytes > 0 && !(await chunks.peek())) break;
  }
  const sizeInBytes = source.sizeInBytes! - start - audioBytes;
  return [...found.map((tags) => ({ ...tags, sizeInBytes: 0 })), { fields, pictures: [], sizeInBytes }];
}
