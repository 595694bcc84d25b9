// AIFF, and the kinds of AIFF-C that are plain samples, G.711, ima4, GSM or G.722.

import { malformed, UnknownEncoding } from '../../base/errors';
import { escapeControls } from '../../base/text';
import type { ByteSource } from '../../io/source';
import { ALAW, checkClaimedShape, F32, F64, signed, U8, ULAW, type SampleType } from '../../pcm/format';
import type { DemuxContext } from '../../stream/context';
import type { CodecId, CodecParameters, Track } from '../../stream/track';
import { fixedSizeTrack, TO_THE_END, unwrappedSize } from '../common/fixed-size';
import { reportUnread, skipPadding } from '../common/trailer';
import { ChunkReader, isPlaceholderSize, type Chunk } from '../iff/chunks';

const COMMON_BYTES = 18;
const SOUND_HEADER_BYTES = 8;

/** A writer that states an offset or a block size fills its last block of the disk with anything. */
const MAX_ALIGNMENT_BYTES = 4096;

/** By compression type, in lower case. A width that is not whole bytes sits at the high end of them. */
const ENCODINGS: Record<string, (wholeBits: number) => SampleType> = {
  none: (bits) => signed(bits, true),
  twos: (bits) => signed(bits, true),
  sowt: (bits) => signed(bits),
  'raw ': () => U8,
  in24: () => signed(24, true),
  in32: () => signed(32, true),
  '42ni': () => signed(24),
  '23ni': () => signed(32),
  fl32: () => F32,
  fl64: () => F64,
  alaw: () => ALAW,
  ulaw: () => ULAW,
};

const COMPRESSED: Record<string, CodecId> = { ima4: 'ima4', 'gsm ': 'gsm', g722: 'g722' };

const LACKING: Record<string, string> = { mac3: 'MACE 3:1', mac6: 'MACE 6:1' };

interface Common {
  readonly parameters: CodecParameters;
  readonly frames: number;
}

/** An 80-bit float: a sign, 15 bits of exponent, and a mantissa whose leading bit is stored. */
function extendedFloat(bytes: Buffer): number {
  const mantissa = Number(bytes.readBigUInt64BE(2));
  // The power may overflow, and 0 times infinity is not 0.
  const value = mantissa && mantissa * 2 ** ((bytes.readUInt16BE(0) & 0x7fff) - 16383 - 63);
  return bytes[0]! & 0x80 ? -value : value;
}

/** `COMM`: channels, frames, bits, rate, and in AIFF-C the compression type. */
function parseCommon(body: Buffer, isAifc: boolean): Common {
  if (body.length < COMMON_BYTES) throw malformed(`the AIFF 'COMM' chunk has only ${body.length} bytes`);
  const [channels, bits, rate] = [body.readUInt16BE(0), body.readUInt16BE(6), extendedFloat(body.subarray(8))];
  const code = isAifc && body.length >= COMMON_BYTES + 4 ? body.toString('latin1', 18, 22) : 'NONE';
  const shape = { rate: Math.round(rate), channels };
  const frames = body.readUInt32BE(2);
  const codec = COMPRESSED[code.toLowerCase()];
  checkClaimedShape('AIFF', channels, shape.rate);
  if (codec) return { parameters: { codec, ...shape }, frames };
  const type = ENCODINGS[code.toLowerCase()]?.(Math.ceil(bits / 8) * 8);
  if (!type) {
    throw new UnknownEncoding(`AIFF-C with ${LACKING[code.toLowerCase()] ?? 'the'} encoding '${escapeControls(code)}'`);
  }
  if (type.encoding === 'signed' && (type.bits < 8 || type.bits > 32)) {
    throw malformed(`the AIFF header claims ${bits} bits a sample`);
  }
  const samples = { encoding: type.encoding, bigEndian: type.bigEndian || type.encoding === 'float' };
  const blockBytes = (channels * type.bits) / 8;
  return { parameters: { codec: 'pcm', ...shape, bits: type.bits, blockBytes, samples }, frames };
}

/** `SSND`: the offset of the audio, a block size, and the audio. */
async function* soundTrack(
  chunks: ChunkReader,
  audio: ByteSource,
  { sizeInBytes }: Chunk,
  { parameters, frames }: Common,
  context: DemuxContext,
): AsyncGenerator<Track, void, void> {
  const head = await audio.take(SOUND_HEADER_BYTES);
  const gapBytes = head.length === SOUND_HEADER_BYTES ? head.readUInt32BE(0) : Infinity;
  if ((await audio.skip(gapBytes)) < gapBytes) throw malformed("cut short in the header, inside the 'SSND' chunk");
  const statedBytes = Math.max(0, sizeInBytes - SOUND_HEADER_BYTES - gapBytes);
  const room = isPlaceholderSize(sizeInBytes) ? TO_THE_END : chunks.statedExtent(unwrappedSize(audio, statedBytes));
  if (parameters.codec !== 'pcm') {
    // With ima4 and G.722, writers count packets and not frames.
    return yield fixedSizeTrack(audio, parameters, parameters.codec === 'gsm' ? { ...room, frames } : room, context);
  }
  const countedBytes = frames * parameters.blockBytes!;
  if (room.isPlaceholder || context.ignoreLength || frames === 0 || countedBytes >= room.sizeInBytes) {
    return yield fixedSizeTrack(audio, parameters, room, context);
  }
  // The chunk goes on past the frames that COMM counts: with padding, or with audio if that count is stale.
  const [from, to] = [audio.offset + countedBytes, audio.offset + room.sizeInBytes];
  yield fixedSizeTrack(audio, parameters, chunks.statedExtent(countedBytes), context);
  audio.endAt(to);
  const isAligned = head.some((byte) => byte !== 0);
  const isAudio = to - from >= (isAligned ? MAX_ALIGNMENT_BYTES : parameters.blockBytes!) && (await skipPadding(audio));
  await audio.skip(Infinity);
  audio.endAt(Infinity);
  if (isAudio) reportUnread(from, audio.offset, context);
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void, void> {
  const head = await source.take(12);
  const chunks = new ChunkReader(source, true, head);
  let common: Common | undefined;
  let sound: { chunk: Chunk; open: () => ByteSource } | undefined;
  while (!common || !sound) {
    const chunk = await chunks.next();
    // A file with no frames need have no sound chunk.
    if (!chunk && common?.frames === 0) return yield fixedSizeTrack(source, common.parameters, TO_THE_END, context);
    if (!chunk) throw malformed(`the AIFF file ends with no '${common ? 'SSND' : 'COMM'}' chunk`);
    if (chunk.id === 'COMM') common = parseCommon(await chunks.body(chunk), head.toString('latin1', 8) === 'AIFC');
    else if (chunk.id === 'SSND') sound = { chunk, open: common ? () => source : await chunks.postpone(chunk) };
    else await chunks.skip(chunk);
  }
  const audio = sound.open();
  yield* soundTrack(chunks, audio, sound.chunk, common, context);
  await chunks.skipTrailer(
    chunks.statedExtent(audio === source ? sound.chunk.sizeInBytes : 0),
    common.parameters.blockBytes,
    context,
  );
}
