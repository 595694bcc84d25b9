// An MPEG stream as a row of tracks: one for each file that was joined into it, and for each change of format.

import { malformed } from '../../base/errors';
import { clockTime } from '../../base/text';
import { withBoundInRange } from '../../codecs/mpeg/allocation';
import { crcHolds, silencedFrame } from '../../codecs/mpeg/crc';
import { describeHeader, sameStream, type Header } from '../../codecs/mpeg/header';
import { reachOf } from '../../codecs/mpeg/side-info';
import type { ByteSource } from '../../io/source';
import { BatchBuilder } from '../../stream/batch-builder';
import type { DemuxContext } from '../../stream/context';
import type { CodecParameters, PacketBatch, Track } from '../../stream/track';
import { findTrailers, headerlessTagOffset } from '../../tags/extent';
import { FrameReader, type Frame } from './frames';
import { RowScanner } from './row';
import { freeBytesOf } from './sync';
import type { Trim } from './trim';
import { parseXing } from './xing';

/** A codec learns the size of free-format frames once. */
const sameFraming = (a: Header, b: Header): boolean => sameStream(a, b) && freeBytesOf(a) === freeBytesOf(b);

/** A track that ends sooner would not repay the making of a scanner. */
const FRAMES_BEFORE_ROWS = 8;

/** So many right CRCs show that the encoder can compute them. So many wrong ones in a row before that show that it cannot. */
const TELLING_RIGHT_CRCS = 4;
const TELLING_WRONG_CRCS = 8;

class MpegTrack implements Track {
  readonly parameters: CodecParameters;
  readonly continuesLast: boolean;
  /** The first frame of the next track, once this one has ended. */
  following: Frame | undefined;
  private readonly first: Frame;
  private readonly batch: BatchBuilder;
  private readonly startsWithXing: boolean;
  private scanner: RowScanner | undefined;
  private trim: Trim | undefined;
  private decodedFrames = 0;
  private rightCrcs = 0;
  private checksCrcs: boolean;

  constructor(
    first: Frame,
    earlier: MpegTrack | undefined,
    private readonly source: ByteSource,
    private readonly reader: FrameReader,
    private readonly context: DemuxContext,
  ) {
    const { header, bytes, offset, afterTag } = (this.first = { ...first, bytes: Buffer.from(first.bytes) });
    const xing = parseXing(bytes, header);
    const stated = xing?.trim && xing.trim.audioFrames < xing.trim.decodedFrames ? xing.trim : undefined;
    const trim = (this.trim = stated ?? afterTag?.trim ?? xing?.trim);
    this.parameters = { codec: 'mpeg', rate: header.rate, channels: header.channels, firstPacket: bytes };
    this.startsWithXing = xing !== undefined;
    this.continuesLast = !xing && earlier !== undefined && earlier.leadsInto(first);
    this.checksCrcs = this.continuesLast ? earlier!.checksCrcs : !context.ignoreCrc;
    this.batch = new BatchBuilder(-(trim?.delay ?? 0));
    this.batch.end = trim?.audioFrames ?? Infinity;
    context.debug?.(`at byte ${offset}: ${describeHeader(header)}`);
    if (trim) context.debug?.(`stated: ${trim.audioFrames} frames of audio, after ${trim.delay} of delay`);
  }

  /** The stated length is believed if the size that is stated with it fits the file. */
  statedFrames(): number | undefined {
    const { trim, source, first } = this;
    const beyond = findTrailers(source).offset - first.offset - (trim?.sizeInBytes ?? NaN);
    return Math.abs(beyond) <= first.bytes.length
      ? Math.min(trim!.audioFrames, trim!.decodedFrames - trim!.delay)
      : undefined;
  }

  async *packets(): AsyncGenerator<PacketBatch> {
    const { batch, reader } = this;
    let frame = this.startsWithXing ? undefined : this.first;
    for (;;) {
      if (frame && this.hasRightCrc(frame)) this.add(frame);
      else if (frame) yield* this.addWrongCrc({ ...frame, bytes: Buffer.from(frame.bytes) });
      this.addRow();
      frame = reader.nextAtHand();
      if (!frame) {
        yield batch.take();
        frame = await reader.next();
      }
      if (!frame || this.endsBefore(frame)) break;
    }
    this.following = frame;
    yield batch.take();
    this.noteShortfall();
  }

  /** A switch between mono and stereo keeps the reservoir and the overlap, unless it is where two files were joined. */
  private leadsInto({ header, bytes, afterTag }: Frame): boolean {
    return sameFraming(this.first.header, header) && (reachOf(bytes, header) > 0 || !(afterTag || this.trim));
  }

  /** Some encoders count the Xing frame too, so one frame may be missing. */
  private noteShortfall(): void {
    const { frames, rate } = this.first.header;
    const stated = this.trim?.decodedFrames ?? 0;
    if (this.decodedFrames + frames >= stated) return;
    const [found, declared] = [this.decodedFrames, stated].map((count) => clockTime(count / rate));
    this.context.onLoss?.(`cut short: ${found} of the ${declared} that the header declares`);
  }

  /** Stops short of the stated count, so that it decides nothing. */
  private addRow(): void {
    const { scanner, trim } = this;
    if (!scanner) return;
    const { frames } = this.first.header;
    const row = this.reader.rowAtHand(
      scanner,
      Math.floor(((trim?.decodedFrames ?? Infinity) - this.decodedFrames) / frames),
    );
    this.batch.addAll(row, frames);
    this.decodedFrames += row.sizes.length * frames;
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

  private hasRightCrc({ header, bytes }: Frame): boolean {
    if (!header.hasCrc || !this.checksCrcs) return true;
    const isRight = crcHolds(bytes, header);
    if (isRight) this.rightCrcs++;
    return isRight;
  }

  /** The frame is damaged, and is silenced; unless the encoder gets every CRC wrong. */
  private async *addWrongCrc(frame: Frame): AsyncGenerator<PacketBatch> {
    const { batch, context } = this;
    const { header, bytes, offset } = frame;
    yield batch.take();
    const next = this.rightCrcs < TELLING_RIGHT_CRCS ? await this.reader.peekFollowing(TELLING_WRONG_CRCS - 1) : [];
    if (next.length > 0 && next.every((each) => !crcHolds(each.bytes, each.header))) {
      context.warn?.(
        `the encoder wrote a wrong CRC in every frame from byte ${offset}; the frames are played unchecked`,
      );
      this.checksCrcs = false;
      return this.add(frame);
    }
    const time = clockTime(Math.max(0, batch.position) / header.rate);
    context.damage.add(`bad CRC in the frame at ${time} (byte ${offset}); --ignore-crc plays such frames`);
    this.add({ ...frame, bytes: silencedFrame(bytes, header) });
  }

  private add({ header, bytes, offset }: Frame): void {
    if (this.trim && this.decodedFrames >= this.trim.decodedFrames) {
      this.context.debug?.(`at byte ${offset}: the stream goes on past its stated length`);
      [this.trim, this.batch.end] = [undefined, Infinity];
    }
    this.batch.add(withBoundInRange(bytes, header), header.frames);
    this.decodedFrames += header.frames;
    if (this.decodedFrames === FRAMES_BEFORE_ROWS * header.frames) this.scanner = RowScanner.like(header);
  }
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const tagOffset = headerlessTagOffset(source);
  if (tagOffset !== undefined) source.endAt(tagOffset);
  const reader = new FrameReader(source, context);
  let frame = await reader.next();
  if (!frame) throw malformed('this is not MPEG audio: no frames were found');
  for (let track: MpegTrack | undefined; frame; frame = track.following) {
    track = new MpegTrack(frame, track, source, reader, context);
    yield track;
  }
}
