// Sony's Wave64: WAV with GUIDs for names, and sizes of 64 bits that count the chunk's header. Chunks begin at multiples of 8.

import { malformed } from '../../base/errors';
import { checkHeldSize } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import { makeSeekable } from '../../io/spool';
import type { DemuxContext } from '../../stream/context';
import type { CodecParameters, Track } from '../../stream/track';
import { TO_THE_END, type Extent } from '../common/fixed-size';
import { checkTrailer } from '../common/trailer';
import { waveTracks } from '../wav/demux';
import { parseFormatChunk } from '../wav/format-chunk';

const FILE_HEADER_BYTES = 40;
const CHUNK_HEADER_BYTES = 24;
const ALIGNMENT = 8;

/** A writer that cannot seek leaves 0, or a size of at least this. */
const UNKNOWN_SIZE = 2 ** 62;

interface Chunk {
  /** The GUIDs of WAV's own chunks begin with their names. */
  readonly id: string;
  /** The body's size. It is negative if the header states too little to be true. */
  readonly sizeInBytes: number;
}

async function peekChunk(source: ByteSource, at = 0): Promise<Chunk | undefined> {
  const head = (await source.peek(at + CHUNK_HEADER_BYTES)).subarray(at);
  if (head.length < CHUNK_HEADER_BYTES) return undefined;
  return { id: head.toString('latin1', 0, 4), sizeInBytes: Number(head.readBigUInt64LE(16)) - CHUNK_HEADER_BYTES };
}

const paddingOf = (sizeInBytes: number): number => (ALIGNMENT - (sizeInBytes % ALIGNMENT)) % ALIGNMENT || 0;

async function readBody(source: ByteSource, { sizeInBytes }: Chunk): Promise<Buffer> {
  checkHeldSize('a Wave64 chunk', sizeInBytes);
  const body = await source.take(sizeInBytes);
  if (body.length < sizeInBytes) throw malformed('cut short in the Wave64 header');
  return body;
}

/** Leaves the source at the audio, and gives the size that its chunk states. */
async function readHeader(source: ByteSource): Promise<[CodecParameters, sizeInBytes: number, frames?: number]> {
  let parameters: CodecParameters | undefined;
  let frames: number | undefined;
  let early: { offset: number; sizeInBytes: number } | undefined;
  for (let chunk = await peekChunk(source); chunk; chunk = await peekChunk(source)) {
    const { id, sizeInBytes } = chunk;
    source.consume(CHUNK_HEADER_BYTES);
    if (id === 'data' && parameters) return [parameters, sizeInBytes, frames];
    if (sizeInBytes < 0) throw malformed(`a Wave64 chunk at byte ${source.offset - CHUNK_HEADER_BYTES} has no size`);
    if (id === 'data') {
      await makeSeekable(source);
      early = { offset: source.offset, sizeInBytes };
    }
    if (id === 'fmt ') parameters = parseFormatChunk(await readBody(source, chunk), false);
    else if (id === 'fact' && sizeInBytes === 8) frames = Number((await readBody(source, chunk)).readBigUInt64LE());
    else await source.skip(sizeInBytes);
    if (parameters && early) {
      source.seek(early.offset);
      return [parameters, early.sizeInBytes, frames];
    }
    await source.skip(paddingOf(sizeInBytes));
  }
  throw malformed(`the Wave64 file ends with no '${parameters ? 'data' : 'fmt '}' chunk`);
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const start = source.offset;
  const head = await source.take(FILE_HEADER_BYTES);
  if (head.length < FILE_HEADER_BYTES) throw malformed('cut short in the Wave64 header');
  const fileEnd = start + Number(head.readBigUInt64LE(16));
  const [parameters, sizeInBytes, frames] = await readHeader(source);
  const isUnknown = sizeInBytes < 0 || sizeInBytes >= UNKNOWN_SIZE || (sizeInBytes === 0 && fileEnd <= source.offset);
  if (isUnknown) return yield* waveTracks({ parameters, audio: source, extent: TO_THE_END }, context);

  /** Whether a chunk that fits in the file begins at the next multiple of 8. */
  async function startsChunk(at: number): Promise<boolean> {
    const place = at + paddingOf(source.offset + at - start);
    const { sizeInBytes = -1 } = (await peekChunk(source, place)) ?? {};
    return sizeInBytes >= 0 && source.offset + place + CHUNK_HEADER_BYTES + sizeInBytes <= fileEnd;
  }
  const extent: Extent = { sizeInBytes, isPlaceholder: false, frames, startsChunk };
  yield* waveTracks({ parameters, audio: source, extent }, context);
  if (await startsChunk(0)) await source.skip(fileEnd - source.offset);
  else {
    await source.skip(Math.max(0, Math.min(paddingOf(sizeInBytes), fileEnd - source.offset)));
    await checkTrailer(source, { sizeInBytes: 0, blockBytes: parameters.blockBytes }, context);
  }
}
