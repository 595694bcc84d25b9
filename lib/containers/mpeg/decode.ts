// An MPEG stream as a row of parts: one for each file that was joined into it, and for each change of format.

import { chooseJob } from '../../engine/backend';
import type { Piece } from '../../engine/pieces';
import { lossyFormat, type DecodeContext } from '../../stream/context';
import { PacketRuns, placedBlocks, type PacketStream, type Placement } from '../../stream/packet-runs';
import { malformed } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import type { Block } from '../../pcm/format';
import { headerlessTagOffset } from '../../tags/extent';
import { clockTime } from '../../base/text';
import { withBoundInRange } from '../../codecs/mpeg/allocation';
import { crcHolds, silencedFrame } from '../../codecs/mpeg/crc';
import { mpegDecoders } from '../../codecs/mpeg/decoders';
import { FrameReader, type Frame } from './frames';
import { describeHeader, sameStream, type Header } from '../../codecs/mpeg/header';
import { MAX_ROW_FRAME_BYTES, RowScanner } from './row';
import { mainDataOffset, maxReach, reachOf } from '../../codecs/mpeg/side-info';
import { freeBytesOf } from './sync';
import type { Trim } from './trim';
import { parseXing } from './xing';

export const backends = [mpegDecoders];

/** The filter banks remember less than two frames, and those two need all of the reservoir before them. */
function preRollFor(header: Header, sizes: readonly number[]): number {
  let count = 2;
  for (let reach = header.layer === 3 ? maxReach(header) : 0; reach > 0 && count < sizes.length; count++) {
    reach -= sizes[sizes.length - 1 - count]! - mainDataOffset(header);
  }
  return count;
}

/** A codec learns the size of free-format frames once. */
const sameFraming = (a: Header, b: Header): boolean => sameStream(a, b) && freeBytesOf(a) === freeBytesOf(b);

/** A part that ends sooner would not repay the making of a scanner. */
const FRAMES_BEFORE_ROWS = 8;

class Part {
  /** The first frame of the next part, once this one has ended. */
  following: Frame | undefined;
  private readonly stream: PacketStream;
  private readonly runs: PacketRuns;
  private readonly startsWithXing: boolean;
  private scanner: RowScanner | undefined;
  private trim: Trim | undefined;
  private decodedFrames = 0;

  constructor(
    private readonly first: Frame,
    earlier: Part | undefined,
    private readonly context: DecodeContext,
  ) {
    const { header, bytes, offset, afterTag } = first;
    const format = lossyFormat({ channels: header.channels }, header.rate, context);
    const job = chooseJob(mpegDecoders, { channels: header.channels, bits: format.bits }, context.runtime);
    const xing = parseXing(bytes, header);
    const stated = xing?.trim && xing.trim.audioFrames < xing.trim.decodedFrames ? xing.trim : undefined;
    const trim = (this.trim = stated ?? afterTag?.trim ?? xing?.trim);
    this.startsWithXing = xing !== undefined;
    this.stream = { job, format, preRoll: (sizes) => preRollFor(header, sizes) };
    this.runs = new PacketRuns(this.stream, -(trim?.delay ?? 0), context.skippableFrames(format));
    this.runs.end = trim?.audioFrames ?? Infinity;
    if (earlier?.leadsInto(first) && !xing) this.runs.continueFrom(earlier.runs);
    context.debug?.(`at byte ${offset}: ${describeHeader(header)}`);
    if (trim) context.debug?.(`stated: ${trim.audioFrames} frames of audio, after ${trim.delay} of delay`);
  }

  blocks(reader: FrameReader): AsyncGenerator<Block> {
    return placedBlocks(this.pieces(reader), this.stream, this.context.runtime);
  }

  /** A switch between mono and stereo keeps the reservoir and the overlap, unless it is where two files were joined. */
  private leadsInto({ header, bytes, afterTag }: Frame): boolean {
    return sameFraming(this.first.header, header) && (reachOf(bytes, header) > 0 || !(afterTag || this.trim));
  }

  private async *pieces(reader: FrameReader): AsyncGenerator<Piece<Placement>> {
    const { runs } = this;
    if (!this.startsWithXing) this.add(this.first);
    for (;;) {
      let frame = this.addAtHand(reader);
      if (!frame) {
        const wasFull = runs.isFull;
        yield* runs.take();
        if (wasFull) continue;
        frame = await reader.next();
      }
      if (!frame || this.endsBefore(frame)) {
        this.following = frame;
        this.noteShortfall();
        return yield* runs.close();
      }
      this.add(frame);
    }
  }

  /** Some encoders count the Xing frame too, so one frame may be missing. */
  private noteShortfall(): void {
    const { frames, rate } = this.first.header;
    const stated = this.trim?.decodedFrames ?? 0;
    if (this.decodedFrames + frames >= stated) return;
    const [found, declared] = [this.decodedFrames, stated].map((count) => clockTime(count / rate));
    this.context.onLoss?.(`cut short: ${found} of the ${declared} that the header declares`);
  }

  /** Adds frames until the run is full or the input must be waited for, or returns the first of the next part. */
  private addAtHand(reader: FrameReader): Frame | undefined {
    while (!this.runs.isFull) {
      if (this.addRow(reader)) continue;
      const frame = reader.nextAtHand();
      if (!frame || this.endsBefore(frame)) return frame;
      this.add(frame);
    }
    return undefined;
  }

  /** Stops short of the end of the run and of the stated count, so that it decides nothing. False: it added no frame. */
  private addRow(reader: FrameReader): boolean {
    const { runs, scanner, trim } = this;
    if (!scanner) return false;
    const { frames } = this.first.header;
    const stated = Math.floor(((trim?.decodedFrames ?? Infinity) - this.decodedFrames) / frames);
    const row = reader.rowAtHand(scanner, Math.min(stated, runs.roomFor(frames, MAX_ROW_FRAME_BYTES)));
    runs.addAll(row, frames);
    this.decodedFrames += row.sizes.length * frames;
    return row.sizes.length > 0;
  }

  private endsBefore({ header, bytes, offset, afterTag }: Frame): boolean {
    const { first, trim } = this;
    if (!sameFraming(first.header, header) || header.channels !== first.header.channels) return true;
    if (afterTag?.trim || parseXing(bytes, header)) return true;
    if (!trim || this.decodedFrames < trim.decodedFrames) return false;
    // The stated count is reached, and the stream goes on. Either another file was appended, or the count is stale.
    const slack = first.bytes.length;
    const sizeHolds = Math.abs((trim.sizeInBytes ?? offset - first.offset) - (offset - first.offset)) <= slack;
    return reachOf(bytes, header) === 0 && (afterTag !== undefined || sizeHolds);
  }

  private add({ header, bytes, offset }: Frame): void {
    const { runs, context } = this;
    if (this.trim && this.decodedFrames >= this.trim.decodedFrames) {
      context.debug?.(`at byte ${offset}: the stream goes on past its stated length`);
      [this.trim, runs.end] = [undefined, Infinity];
    }
    const isSound = context.ignoreCrc || crcHolds(bytes, header);
    if (!isSound) {
      const time = clockTime(Math.max(0, runs.position) / header.rate);
      context.damage.add(`bad CRC in the frame at ${time} (byte ${offset}); mp3dec --ignore-crc plays such frames`);
    }
    runs.add(withBoundInRange(isSound ? bytes : silencedFrame(bytes, header), header), header.frames);
    this.decodedFrames += header.frames;
    if (this.decodedFrames === FRAMES_BEFORE_ROWS * header.frames) this.scanner = RowScanner.like(header);
  }
}

export async function* decode(source: ByteSource, context: DecodeContext): AsyncGenerator<Block> {
  const tagOffset = headerlessTagOffset(source);
  if (tagOffset !== undefined) source.endAt(tagOffset);
  const reader = new FrameReader(source, context);
  let frame = await reader.next();
  if (!frame) throw malformed('this is not MPEG audio: no frames were found');
  for (let part: Part | undefined; frame; frame = part.following) {
    part = new Part(frame, part, context);
    yield* part.blocks(reader);
  }
}
