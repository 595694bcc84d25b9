// The audio of a CAF file. Packets that vary in size are found by the `pakt` chunk, which may come after them.

import { malformed } from '../../base/errors';
import { checkHeldSize } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import { makeSeekable } from '../../io/spool';
import type { DemuxContext } from '../../stream/context';
import { LEADING_PACKETS, type CodecId, type PacketBatch, type PacketClock, type Track } from '../../stream/track';
import { fixedSizeTrack } from '../common/fixed-size';
import { PacketTimeline } from '../common/packet-timeline';
import { checkTrailer } from '../common/trailer';
import { withSpeakers } from '../common/apple-channels';
import { FILE_HEADER_BYTES, nextChunk, peekChunk, readBody } from './chunks';
import { parseDescription, setupOf, type Description } from './description';

const HELD_CHUNKS = ['desc', 'kuki', 'chan', 'pakt'];
const EDIT_COUNT_BYTES = 4;
const TABLE_HEADER_BYTES = 24;

/** The codecs that are stored as a plain run of blocks. */
const FIXED_SIZE: readonly CodecId[] = ['pcm', 'ima4', 'gsm', 'gsmMs', 'imaAdpcm', 'msAdpcm'];

interface Header extends Description {
  readonly chunks: ReadonlyMap<string, Buffer>;
  /** The size of the audio. */
  readonly sizeInBytes: number;
}

/** Leaves the source at the audio. It reads on past that only for a packet table or a cookie that has not yet come. */
async function readHeader(source: ByteSource): Promise<Header> {
  const chunks = new Map<string, Buffer>();
  let audio: { offset: number; sizeInBytes: number } | undefined;
  await source.skip(FILE_HEADER_BYTES);
  for (let chunk = await nextChunk(source); chunk; chunk = await nextChunk(source)) {
    if (chunk.id === 'data' && !audio) {
      const skipped = await source.skip(EDIT_COUNT_BYTES);
      audio = { offset: source.offset, sizeInBytes: Math.max(0, chunk.sizeInBytes - skipped) };
      if (!chunks.has('desc') || !lacksChunks(chunks)) break;
      await makeSeekable(source);
      await source.skip(audio.sizeInBytes);
    } else if (HELD_CHUNKS.includes(chunk.id)) chunks.set(chunk.id, await readBody(source, chunk));
    else await source.skip(chunk.sizeInBytes);
  }
  const desc = chunks.get('desc');
  if (!desc || !audio)
    throw malformed(`the CAF file is damaged or cut short: it has no '${desc ? 'data' : 'desc'}' chunk`);
  if (source.offset !== audio.offset) source.seek(audio.offset);
  return { ...parseDescription(desc), chunks, sizeInBytes: audio.sizeInBytes };
}

function lacksChunks(chunks: ReadonlyMap<string, Buffer>): boolean {
  const { parameters, packetBytes } = parseDescription(chunks.get('desc')!);
  const lacksCookie = ['aac', 'alac'].includes(parameters.codec) && !chunks.has('kuki');
  return lacksCookie || (packetBytes === 0 && parameters.codec !== 'pcm' && !chunks.has('pakt'));
}

/** `pakt` opens with the count of packets, and the frames of audio, of delay before it and of padding after it. */
function trimmingOf({ chunks }: Header): { delay: number; frames?: number } {
  const table = chunks.get('pakt');
  if (!table || table.length < TABLE_HEADER_BYTES) return { delay: 0 };
  const [frames, delay, padding] = [Number(table.readBigInt64BE(8)), table.readInt32BE(16), table.readInt32BE(20)];
  // ffmpeg states neither, and then its length is a mere product.
  return { delay: Math.max(0, delay), frames: frames > 0 && (delay > 0 || padding > 0) ? frames : undefined };
}

/** The table holds each packet's size, and its frames if those vary too, in groups of 7 bits with a bit for more. */
function* packetSizes({ chunks, packetBytes, packetFrames, sizeInBytes }: Header): Generator<number, void> {
  for (let at = 0; packetBytes > 0 && at < sizeInBytes; at += packetBytes) yield packetBytes;
  if (packetBytes > 0) return;
  const table = chunks.get('pakt');
  if (!table || table.length < TABLE_HEADER_BYTES) {
    throw malformed('the CAF file is cut short or unfinished: it has no table by which to find its packets');
  }
  let at = TABLE_HEADER_BYTES;

  function nextNumber(): number {
    let value = 0;
    do value = 128 * value + ((table![at] ?? 0) & 127);
    while ((table![at++] ?? 0) & 128);
    return value;
  }
  for (let left = Number(table.readBigInt64BE(0)); left > 0 && at < table.length; left--) {
    const size = nextNumber();
    if (packetFrames === 0) nextNumber();
    checkHeldSize('a packet', size);
    if (size > 0) yield size;
  }
}

/** The header counts frames at its own rate, which for Opus need not be the decoder's. */
const scaled = (frames: number, { parameters }: Header, { format }: PacketClock): number =>
  Math.round((frames * format.rate) / parameters.rate);

async function* batches(
  source: ByteSource,
  header: Header,
  clock: PacketClock,
  from: number,
  { damage }: DemuxContext,
): AsyncGenerator<PacketBatch> {
  const { delay, frames = Infinity } = trimmingOf(header);
  const timeline = new PacketTimeline(scaled(delay, header, clock), from, clock, damage);
  const end = source.offset + header.sizeInBytes;
  timeline.end = scaled(frames, header, clock);
  source.endAt(end);
  let isWhole = true;
  for (const size of packetSizes(header)) {
    if (source.buffered < size) {
      yield timeline.take();
      isWhole = await source.fill(size);
      if (!isWhole) break;
    }
    const isUseful = timeline.position < timeline.end;
    if (isUseful && !timeline.addPacket(source.window.subarray(0, size))) {
      yield* timeline.addGap(timeline.packetFrames, source.offset);
    }
    source.consume(size);
  }
  yield timeline.take();
  const unreadBytes = await source.skip(Infinity);
  source.endAt(Infinity);
  if (!isWhole && (end < Infinity || header.packetBytes === 0)) timeline.noteCutShort('packets are missing');
  else if (isWhole && unreadBytes > 0 && end < Infinity) {
    timeline.noteCutShort(`the packet table leaves out the last ${unreadBytes} bytes of audio`);
  }
}

async function packetTrack(source: ByteSource, header: Header, context: DemuxContext): Promise<Track> {
  const leading: Buffer[] = [];
  let at = 0;
  for (const size of packetSizes(header)) {
    checkHeldSize('the first packets', at + size);
    if (leading.length === LEADING_PACKETS || !(await source.fill(at + size))) break;
    leading.push(Buffer.from(source.window.subarray(at, (at += size))));
  }
  const [firstPacket, ...laterPackets] = leading;
  const setup = setupOf(header.parameters, header.chunks.get('kuki'));
  const { frames } = trimmingOf(header);
  const isWhole = (): boolean => source.offset + header.sizeInBytes <= source.sizeInBytes!;
  return {
    parameters: { ...header.parameters, setup, firstPacket, laterPackets },
    packets: (clock, from) => batches(source, header, clock, from, context),
    statedFrames: (clock) => (frames && isWhole() ? scaled(frames, header, clock) : undefined),
  };
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const header = await readHeader(source);
  const { parameters, sizeInBytes, packetBytes } = header;
  const startsChunk = async (at: number): Promise<boolean> => (await peekChunk(source, at)) !== undefined;
  if (FIXED_SIZE.includes(parameters.codec)) {
    const extent = {
      sizeInBytes,
      isPlaceholder: sizeInBytes === Infinity,
      frames: trimmingOf(header).frames,
      startsChunk,
    };
    const chan = parameters.codec === 'pcm' ? header.chunks.get('chan') : undefined;
    yield fixedSizeTrack(source, withSpeakers(parameters, chan), extent, context);
    await checkTrailer(source, { ...extent, blockBytes: packetBytes }, context);
  } else yield await packetTrack(source, header, context);
  while (!(await context.skipToAppended()) && (await startsChunk(0))) {
    await source.skip((await nextChunk(source))!.sizeInBytes);
  }
}
