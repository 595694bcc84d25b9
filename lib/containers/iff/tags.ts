// The search for tags among the chunks of RIFF and AIFF, where they may come before the audio or after it.

import type { ByteSource } from '../../io/source';
import type { Span } from '../../tags/extent';
import { bytesIn, heldRegion, regionOf, type Region } from '../../tags/region';
import { id3v2Tags } from '../../tags/surrounding';
import { checkItemCount, type Field, type ReadTagsOptions, type StoredTags } from '../../tags/tags';
import { CHUNK_HEADER_BYTES, ChunkReader, SEE_DS64 } from './chunks';

export interface ChunkLayout {
  readonly audioId: string;
  /** The ids of the container's own chunks of text. */
  readonly textIds: readonly string[];
  readonly fieldsOf: (id: string, body: Buffer, bigEndian: boolean, tagEncoding?: string) => Field[];
}

/** The span is of the whole chunk, with its header and its pad byte. */
export interface PlacedChunk extends Span {
  readonly id: string;
  readonly body: Region;
}

export interface TagChunks {
  readonly bigEndian: boolean;
  readonly id3: readonly PlacedChunk[];
  readonly texts: readonly PlacedChunk[];
  /** RF64's sizes. */
  readonly ds64?: PlacedChunk;
  /** Where the audio's chunk lies, if there is one. */
  readonly audioOffset?: number;
  readonly audioBytes: number;
}

/** The source stands at the start of the file, and is moved. */
export async function tagChunksOf(source: ByteSource, { audioId, textIds }: ChunkLayout): Promise<TagChunks> {
  const head = await source.take(12);
  const reader = new ChunkReader(source, /^(RIFX|FORM)/.test(head.toString('latin1')), head);
  const [id3, texts]: [PlacedChunk[], PlacedChunk[]] = [[], []];
  let ds64: PlacedChunk | undefined;
  let audioOffset: number | undefined;
  let audioBytes = 0;
  for (let chunk = await reader.next(); chunk; chunk = await reader.next()) {
    const { id, sizeInBytes } = chunk;
    const bodyOffset = source.offset;
    const offset = bodyOffset - CHUNK_HEADER_BYTES;
    const leftBytes = source.sizeInBytes! - bodyOffset;
    if (id === audioId) {
      const hasLongSize = sizeInBytes === SEE_DS64 && ds64 && ds64.body.length >= 16;
      const stated = hasLongSize ? Number(ds64!.body.subarray(8, 16).readBigUInt64LE()) : 0;
      audioBytes = Math.min(leftBytes, stated || (await reader.extentOf(sizeInBytes)).sizeInBytes);
      audioOffset ??= offset;
    }
    await reader.skip(id === audioId ? { id, sizeInBytes: audioBytes } : chunk);
    const list = id.toLowerCase() === 'id3 ' ? id3 : textIds.includes(id) ? texts : undefined;
    if ((list || id === 'ds64') && sizeInBytes <= leftBytes) {
      const span = { offset: bodyOffset, sizeInBytes };
      const body = list ? heldRegion(source, `a '${id}' chunk`, span) : regionOf(source, span);
      const placed = { id, offset, sizeInBytes: source.offset - offset, body };
      if (list) checkItemCount('the chunks of tags', list.push(placed));
      else ds64 = placed;
    }
    // Past the audio, what is no chunk is not worth a walk.
    if (audioBytes > 0 && !(await reader.peek())) break;
  }
  return { bigEndian: reader.bigEndian, id3, texts, ds64, audioOffset, audioBytes };
}

/** An ID3v2 tag in a chunk says more than the container's own texts, so it comes first. */
export async function findChunkTags(
  source: ByteSource,
  layout: ChunkLayout,
  options: ReadTagsOptions,
): Promise<StoredTags[]> {
  const start = source.offset;
  const { bigEndian, id3, texts, audioBytes } = await tagChunksOf(source, layout);
  const found: StoredTags[] = [];
  for (const { body } of id3) found.push(...(await id3v2Tags(body, options)));
  const fields = texts.flatMap(({ id, body }) => layout.fieldsOf(id, bytesIn(body), bigEndian, options.tagEncoding));
  const sizeInBytes = source.sizeInBytes! - start - audioBytes;
  return [...found.map((tags) => ({ ...tags, sizeInBytes: 0 })), { fields, pictures: [], sizeInBytes }];
}
