// RIFF WAVE, with its big-endian form RIFX and its 64-bit form RF64.

import { malformed } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { NOTHING_APPENDED, type DemuxContext } from '../../stream/context';
import type { CodecId, CodecParameters, Demuxer, Track } from '../../stream/track';
import { fixedSizeTrack, TO_THE_END, type Extent } from '../common/fixed-size';
import { ChunkReader, SEE_DS64 } from '../iff/chunks';
import { parseFormatChunk } from './format-chunk';
import { withTrueLayout } from './sample-layout';

interface Header {
  readonly parameters: CodecParameters;
  /** Stands at the audio. */
  readonly audio: ByteSource;
  readonly extent: Extent;
}

/** `ds64` holds the sizes of the file and of the audio. A writer that cannot seek leaves 0, or all ones. */
function longExtent(ds64: Buffer, chunks: ChunkReader): Extent {
  const size = ds64.length >= 16 ? Number(ds64.readBigUInt64LE(8)) : 0;
  const isUnknown = size >= 2 ** 62 || (size === 0 && (ds64.length < 16 || ds64.readBigInt64LE(0) <= 0n));
  return isUnknown ? TO_THE_END : chunks.statedExtent(size);
}

async function readHeader(chunks: ChunkReader): Promise<Header> {
  let parameters: CodecParameters | undefined;
  let ds64: Buffer | undefined;
  /** From the `fact` chunk. */
  let frames: number | undefined;
  let early: { returnTo: () => ByteSource; extent: Extent } | undefined;
  for (let chunk = await chunks.next(); chunk; chunk = await chunks.next()) {
    if (chunk.id === 'fmt ') {
      parameters = parseFormatChunk(await chunks.body(chunk), chunks.bigEndian);
      if (early) return { parameters, audio: early.returnTo(), extent: { ...early.extent, frames } };
    } else if (chunk.id === 'ds64') ds64 = await chunks.body(chunk);
    else if (chunk.id === 'fact' && chunk.sizeInBytes >= 4) {
      const fact = await chunks.body(chunk);
      frames = chunks.bigEndian ? fact.readUInt32BE(0) : fact.readUInt32LE(0);
    } else if (chunk.id !== 'data') await chunks.skip(chunk);
    else {
      const { sizeInBytes } = chunk;
      const extent = ds64 && sizeInBytes === SEE_DS64 ? longExtent(ds64, chunks) : await chunks.extentOf(sizeInBytes);
      if (parameters) return { parameters, audio: chunks.source, extent: { ...extent, frames } };
      early = { returnTo: await chunks.postpone(chunk), extent };
    }
  }
  throw malformed(`the WAV file ends with no '${parameters ? 'data' : 'fmt '}' chunk`);
}

/** The codecs whose frames are a stream by themselves. */
const FRAMED: Partial<Record<CodecId, () => Promise<Demuxer>>> = {
  mpeg: () => import('../mpeg/demux'),
  ac3: () => import('../ac3/demux'),
};

/** The tracks of the audio that a format chunk describes. Reading them leaves its source at the audio's end. */
export async function* waveTracks(header: Header, context: DemuxContext): AsyncGenerator<Track, void, void> {
  const { parameters, audio, extent } = header;
  const framed = await FRAMED[parameters.codec]?.();
  if (!framed) {
    return yield fixedSizeTrack(audio, await withTrueLayout(parameters, audio, extent.sizeInBytes), extent, context);
  }
  const start = audio.offset;
  // Frames can be told from the chunks that may follow them.
  const end = context.ignoreLength ? Infinity : start + extent.sizeInBytes;
  audio.endAt(end);
  yield* framed.demux(audio, { ...context, ...NOTHING_APPENDED });
  // That demuxer stops short of a tag at the end.
  audio.endAt(end);
  await audio.skip(Infinity);
  audio.endAt(Infinity);
  if (audio.offset < end && !extent.isPlaceholder && !context.ignoreLength) {
    context.damage.add(
      `cut short: ${audio.offset - start} of the ${extent.sizeInBytes} bytes that the header declares`,
    );
  }
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const head = await source.take(12);
  const chunks = new ChunkReader(source, head.toString('latin1', 0, 4) === 'RIFX', head);
  const header = await readHeader(chunks);
  const { parameters, audio, extent } = header;
  yield* waveTracks(header, context);
  await chunks.skipTrailer(audio === source ? extent : chunks.statedExtent(0), parameters.blockBytes, context);
}
