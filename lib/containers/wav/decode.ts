// RIFF WAVE, with its big-endian form RIFX and its 64-bit form RF64.

import { nothingAppended, type DecodeContext } from '../../stream/context';
import { storedBlocks, TO_THE_END, type Extent, type Storage } from '../../stream/stored';
import { malformed } from '../../base/errors';
import { ChunkReader, SEE_DS64 } from '../iff/chunks';
import type { ByteSource } from '../../io/source';
import type { Block } from '../../pcm/format';
import { parseFormatChunk } from './format-chunk';

interface Header {
  readonly storage: Storage | 'mpeg';
  /** Stands at the audio. */
  readonly audio: ByteSource;
  readonly extent: Extent;
  /** From the `fact` chunk. */
  readonly statedFrames?: number;
}

/** `ds64` holds the sizes of the file and of the audio. A writer that cannot seek leaves 0, or all ones. */
function longExtent(ds64: Buffer): Extent {
  const size = ds64.length >= 16 ? Number(ds64.readBigUInt64LE(8)) : 0;
  const isUnknown = size >= 2 ** 62 || (size === 0 && (ds64.length < 16 || ds64.readBigInt64LE(0) <= 0n));
  return isUnknown ? TO_THE_END : { sizeInBytes: size, isPlaceholder: false };
}

async function readHeader(chunks: ChunkReader): Promise<Header> {
  let storage: Storage | 'mpeg' | undefined;
  let ds64: Buffer | undefined;
  let statedFrames: number | undefined;
  let early: { returnTo: () => ByteSource; extent: Extent } | undefined;
  for (let chunk = await chunks.next(); chunk; chunk = await chunks.next()) {
    if (chunk.id === 'fmt ') {
      storage = parseFormatChunk(await chunks.body(chunk), chunks.bigEndian);
      if (early) return { storage, audio: early.returnTo(), extent: early.extent, statedFrames };
    } else if (chunk.id === 'ds64') ds64 = await chunks.body(chunk);
    else if (chunk.id === 'fact' && chunk.sizeInBytes >= 4) {
      const fact = await chunks.body(chunk);
      statedFrames = chunks.bigEndian ? fact.readUInt32BE(0) : fact.readUInt32LE(0);
    } else if (chunk.id !== 'data') await chunks.skip(chunk);
    else {
      const { sizeInBytes } = chunk;
      const extent = ds64 && sizeInBytes === SEE_DS64 ? longExtent(ds64) : await chunks.extentOf(sizeInBytes);
      if (storage) return { storage, audio: chunks.source, extent, statedFrames };
      early = { returnTo: await chunks.postpone(chunk), extent };
    }
  }
  throw malformed(`the WAV file ends with no '${storage ? 'data' : 'fmt '}' chunk`);
}

/** The last ADPCM block is padded. The stated length is believed if it lies within that block. */
function withExactLength({ extent, statedFrames = 0 }: Header, { unitBytes, unitFrames }: Storage): Extent {
  const padding = Math.ceil(extent.sizeInBytes / unitBytes) * unitFrames - statedFrames;
  return statedFrames > 0 && padding > 0 && padding < unitFrames ? { ...extent, totalFrames: statedFrames } : extent;
}

async function* mpegBlocks({ audio, extent }: Header, context: DecodeContext): AsyncGenerator<Block> {
  const start = audio.offset;
  audio.endAt(start + extent.sizeInBytes);
  yield* (await import('../mpeg/decode')).decode(audio, { ...context, skipToAppended: nothingAppended });
  // The decoder stops short of a tag at the end.
  audio.endAt(start + extent.sizeInBytes);
  await audio.skip(Infinity);
  audio.endAt(Infinity);
  if (audio.offset - start < extent.sizeInBytes && !extent.isPlaceholder) {
    context.damage.add(
      `cut short: ${audio.offset - start} of the ${extent.sizeInBytes} bytes that the header declares`,
    );
  }
}

async function openChunks(source: ByteSource): Promise<ChunkReader> {
  const head = await source.take(12);
  return new ChunkReader(source, head.toString('latin1', 0, 4) === 'RIFX', head);
}

/** Whether the audio is MPEG's. The source is left standing at it. */
export const holdsMpeg = async (source: ByteSource): Promise<boolean> =>
  (await readHeader(await openChunks(source))).storage === 'mpeg';

export async function* decode(source: ByteSource, context: DecodeContext): AsyncGenerator<Block> {
  const chunks = await openChunks(source);
  const header = await readHeader(chunks);
  const { storage, audio, extent } = header;
  if (storage === 'mpeg') yield* mpegBlocks(header, context);
  else yield* storedBlocks(audio, storage, withExactLength(header, storage), context);
  await chunks.skipTrailer(audio === source ? extent.sizeInBytes : 0, context.skipToAppended);
}
