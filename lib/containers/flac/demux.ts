// One FLAC stream: its frames put in time, with silence for those that are lost, and its length and MD5 checked.

import { malformed } from '../../base/errors';
import { clockTime } from '../../base/text';
import { parseFrameHeader, sameShape, type FrameHeader } from '../../codecs/flac/header';
import { createMd5, type Md5 } from '../../codecs/flac/md5';
import {
  BLOCK_HEADER_BYTES,
  BLOCK_TYPE,
  IS_LAST,
  MARKER,
  parseStreamInfo,
  STREAMINFO_BYTES,
  streamInfoBlock,
} from '../../codecs/flac/metadata';
import { canDecode } from '../../codecs/flac/track';
import type { ByteSource } from '../../io/source';
import { checkClaimedShape } from '../../pcm/format';
import { BatchBuilder } from '../../stream/batch-builder';
import type { DemuxContext } from '../../stream/context';
import type { CodecParameters, PacketBatch, StatedTrack, Track } from '../../stream/track';
import { startsStream } from './frame';
import { FrameReader, type Frame } from './frames';
import { readMetadata, type Metadata } from './header';

function parametersOf({ info, channelMask }: Metadata, firstPacket?: Buffer): CodecParameters {
  const { rate = 0, channels = 0 } = info ?? {};
  return {
    codec: 'flac',
    rate,
    channels,
    channelMask,
    setup: info && [streamInfoBlock(info)],
    firstPacket,
    isChecked: true,
  };
}

class Stream {
  private readonly reader: FrameReader;
  /** The first frame of the next track. A track is a stretch in one format. */
  private following: Frame | undefined;
  /** Frames of PCM for each step of a header's number, and the number that should come next. */
  private step = 1;
  private expected = 0;
  /** Before the present track. */
  private framesBefore = 0;
  private secondsBefore = 0;
  private md5: Md5 | undefined;
  /** How much of the audio so far was not added to the MD5. */
  private unhashedBytes = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly metadata: Metadata,
    private readonly context: DemuxContext,
  ) {
    this.reader = new FrameReader(source, metadata.info, context);
  }

  async *tracks(): AsyncGenerator<Track, void> {
    const { context, metadata } = this;
    const first = await this.nextFrame();
    if (!first) {
      // Without a header either, this was only junk in front of a stream.
      if (metadata.info || !startsStream(this.source.window, 0)) yield this.withoutFrames();
      return;
    }
    const faults = context.damage.count;
    this.learnNumbering(first);
    for (this.following = first; this.following;) yield this.trackFrom(this.following, this.following === first);
    const isChecked = this.unhashedBytes === 0 && context.damage.count === faults;
    if (isChecked && this.md5 && !this.md5.digest().equals(metadata.info!.md5)) {
      context.damage.add('the audio does not match the MD5 in the header');
    }
  }

  private trackFrom(frame: Frame, isFirst: boolean): Track {
    const bytes = Buffer.from(frame.bytes);
    return {
      parameters: parametersOf(this.metadata, bytes),
      startSeconds: this.secondsBefore,
      packets: (_, from) => this.batches({ ...frame, bytes }, isFirst, from),
      statedFrames: () => this.metadata.info?.totalFrames || undefined,
      onAudio: (data) => {
        this.md5?.update(data);
        this.unhashedBytes -= data.length;
      },
    };
  }

  /** A frame whose end is not certain may be a damaged or cut one with a CRC of 0 by chance, so it is tried first. */
  private async nextFrame(): Promise<Frame | undefined> {
    for (let frame = await this.reader.next(); frame; frame = await this.reader.next()) {
      if (frame.isCertain || (await canDecode(frame.bytes, frame.header, this.context.runtime))) return frame;
      this.reader.disown(frame);
    }
    return undefined;
  }

  private withoutFrames(): Track {
    const { info } = this.metadata;
    if (!info) throw malformed('no FLAC frames were found');
    checkClaimedShape('FLAC', info.channels, info.rate);
    if (info.totalFrames > 0) throw malformed(`cut short at ${clockTime(0)}: no FLAC frames follow the header`);
    if (this.reader.junk) throw malformed('no FLAC frames follow the header');
    return { parameters: parametersOf(this.metadata), packets: async function* () {} };
  }

  /** Early encoders numbered variable blocks by their samples without saying so, which the second frame shows. */
  private learnNumbering({ header }: Frame): void {
    const { info } = this.metadata;
    const second = parseFrameHeader(this.source.window, 0, info);
    const isFixed = info === undefined || info.minBlockFrames === info.maxBlockFrames;
    const countsSamples = header.isVariable || (second ? second.number - header.number === header.frames : !isFixed);
    this.step = countsSamples ? 1 : Math.max(header.frames, second ? 0 : (info?.maxBlockFrames ?? 0));
    // A stream that was captured midway starts where it starts. One whose first frames are damaged starts at 0.
    const { junk } = this.reader;
    this.expected = info && junk && (info.totalFrames > 0 || junk.isFrame) ? 0 : header.number;
  }

  /** Gives the frame to begin at, and its position. */
  private async seek(first: Frame, from: number): Promise<[Frame, number]> {
    const offset = await this.offsetUpTo(first, from);
    if (offset <= first.offset) return [first, 0];
    this.source.seek(offset);
    const frame = (await this.nextFrame()) ?? first;
    const position = (frame.header.number - this.expected) * this.step;
    this.expected = frame.header.number;
    return [frame, position];
  }

  /** On a file: the offset of a frame that begins at most `frames` into the stream. */
  private async offsetUpTo(first: Frame, frames: number): Promise<number> {
    const { source, step, expected } = this;
    const { info } = this.metadata;
    const { frameUpTo, lastHeader } = await import('./seek');
    if (info?.totalFrames) {
      // A file that does not end where this stream should may hold others, whose numbers would mislead: it is walked.
      const last = lastHeader(source, info);
      if (last && (last.number - expected) * step + last.frames !== info.totalFrames) return first.offset;
    }
    const wanted = expected + Math.min(frames, (info?.totalFrames || Infinity) - 1) / step;
    const end = info?.totalFrames ? expected + info.totalFrames / step : undefined;
    return frameUpTo(source, first, { wanted, end, step }, info).offset;
  }

  private async *batches(first: Frame, isFirst: boolean, from: number): AsyncGenerator<PacketBatch> {
    const { reader, step, source, metadata } = this;
    const { damage, runtime } = this.context;
    const { rate, channels, bits } = first.header;
    const timeOf = (position: number): string => clockTime(this.secondsBefore + position / rate);
    if (isFirst && from <= 0 && metadata.info?.md5.some((byte) => byte !== 0)) this.md5 = await createMd5(runtime);
    const seeks = isFirst && from > 0 && source.sizeInBytes !== undefined;
    const [start, position] = seeks ? await this.seek(first, from) : [first, 0];
    const batch = new BatchBuilder(position);
    let frame: Frame | undefined = start;
    while (frame && sameShape(first.header, frame.header)) {
      const { header, bytes, offset, isCertain }: Frame = frame;
      const gap = (header.number - this.expected) * step;
      if (gap !== 0) {
        yield batch.take();
        const silence = gap > 0 ? damage.silenceFor(gap, header) : 0;
        if (gap > 0 && batch.position + gap > from) {
          damage.addGap(timeOf(batch.position), reader.junk?.offset ?? offset, silence);
        }
        batch.lose(silence);
      }
      batch.add(bytes, header.frames);
      this.expected = header.number + (step === 1 ? header.frames : 1);
      frame = reader.nextAtHand();
      if (frame) continue;
      // Junk that is stuck to a frame must not reach the codec's search for the next.
      yield batch.take(!isCertain);
      frame = await this.nextFrame();
    }
    this.following = frame;
    yield batch.take();
    if (frame) this.expected = frame.header.number;
    else batch.lose(this.checkEnd(batch.position, first.header, timeOf(batch.position)));
    yield batch.take();
    this.framesBefore += batch.position;
    this.secondsBefore += batch.position / rate;
    this.unhashedBytes += batch.position * channels * Math.ceil(bits / 8);
  }

  /** Reports a stream that ends too soon, and returns the length of its last frame if only that is lost. */
  private checkEnd(position: number, { frames }: FrameHeader, time: string): number {
    const { info } = this.metadata;
    const { junk } = this.reader;
    const { damage } = this.context;
    const missing = (info?.totalFrames ?? 0) - this.framesBefore - position;
    if (missing > 0 && junk && missing <= Math.max(frames, info!.maxBlockFrames)) {
      damage.add(`damage at ${time} (byte ${junk.offset}): the last ${missing} frames were replaced by silence`);
      return missing;
    }
    if (missing > 0)
      damage.add(
        `cut short at ${time}: ${missing} of the ${info!.totalFrames} frames that the header declares are missing`,
      );
    else if (junk?.isFrame && !info?.totalFrames)
      damage.add(`the last frame, at ${time} (byte ${junk.offset}), is damaged or cut short`);
    return 0;
  }
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  yield* new Stream(source, await readMetadata(source), context).tracks();
}

/** STREAMINFO says it all, save where a comment may state the layout of more than two channels. */
export async function describeTrack(source: ByteSource): Promise<StatedTrack | undefined> {
  const start = MARKER.length + BLOCK_HEADER_BYTES;
  const head = await source.peek(start + STREAMINFO_BYTES);
  const isInfo =
    head.length === start + STREAMINFO_BYTES &&
    startsStream(head, 0) &&
    (head[MARKER.length]! & ~IS_LAST) === BLOCK_TYPE.streamInfo;
  const info = isInfo ? parseStreamInfo(head.subarray(start)) : undefined;
  if (!info?.totalFrames || info.channels > 2) return undefined;
  return { parameters: parametersOf({ info }), statedFrames: () => info.totalFrames };
}
