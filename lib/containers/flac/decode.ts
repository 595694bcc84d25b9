// One FLAC stream: its frames put in time, with silence for those that are lost, and its length and MD5 checked.

import { chooseJob } from '../../engine/backend';
import { onePacket, type Job } from '../../engine/codec';
import { LocalRunner, type Piece } from '../../engine/pieces';
import { emptyBlock, type DecodeContext } from '../../stream/context';
import { PacketRuns, placedBlocks, type PacketStream, type Placement } from '../../stream/packet-runs';
import { malformed } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { layoutOf } from '../../pcm/channels';
import { checkClaimedShape, signed, type Block, type PcmFormat } from '../../pcm/format';
import { clockTime } from '../../base/text';
import { flacDecoders, MAX_BLOCK_FRAMES } from '../../codecs/flac/decoders';
import { startsStream } from './frame';
import { FrameReader, type Frame } from './frames';
import { parseFrameHeader, sameShape, type FrameHeader } from '../../codecs/flac/header';
import { createMd5 } from '../../codecs/flac/md5';
import { readMetadata, type Metadata } from '../../codecs/flac/metadata';

export const backends = [flacDecoders];

/** Frames of more samples than this are unusual. */
const USUAL_FRAME_SAMPLES = 128 * 1024;

type Shape = Pick<FrameHeader, 'rate' | 'channels' | 'bits'>;

function formatOf({ rate, channels, bits }: Shape, { channelMask }: Metadata): PcmFormat {
  return { ...signed(bits), ...layoutOf(channels, channelMask ?? 0), rate };
}

class Stream {
  private readonly reader: FrameReader;
  /** The first frame of the next part. A part is a stretch in one format. */
  private following: Frame | undefined;
  /** Frames of PCM for each step of a header's number, and the number that should come next. */
  private step = 1;
  private expected = 0;
  /** Before the present part. */
  private framesBefore = 0;
  private secondsBefore = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly metadata: Metadata,
    private readonly context: DecodeContext,
  ) {
    this.reader = new FrameReader(source, metadata.info, context.skipToAppended);
  }

  async *blocks(): AsyncGenerator<Block> {
    const { context, metadata } = this;
    const first = await this.nextFrame();
    if (!first) {
      // Without a header either, this was only junk in front of a stream.
      if (metadata.info || !startsStream(this.source.window, 0)) yield this.withoutFrames();
      return;
    }
    const faults = context.damage.count;
    const isWhole = context.skippableFrames(formatOf(first.header, metadata)) === 0;
    const stated = isWhole && metadata.info?.md5.some((byte) => byte !== 0) ? metadata.info.md5 : undefined;
    const md5 = stated && (await createMd5(context.runtime));
    this.learnNumbering(first);
    for (this.following = first; this.following;) {
      for await (const block of this.part(this.following, this.following === first)) {
        md5?.update(block.data);
        yield block;
      }
    }
    if (md5 && context.damage.count === faults && !md5.digest().equals(stated)) {
      context.damage.add('the audio does not match the MD5 in the header');
    }
  }

  /** A frame whose end is not certain may be a damaged or cut one with a CRC of 0 by chance, so it is tried first. */
  private async nextFrame(): Promise<Frame | undefined> {
    for (let frame = await this.reader.next(); frame; frame = await this.reader.next()) {
      if (frame.isCertain) return frame;
      const trial = { job: this.jobFor(frame.header, true), packets: onePacket(frame.bytes), endsRun: true, note: 0 };
      if ((await new LocalRunner().run(trial)).packets.data.length > 0) return frame;
      this.reader.disown(frame);
    }
    return undefined;
  }

  private jobFor({ rate, channels, bits, frames }: FrameHeader, isUnusual: boolean): Job {
    const isOversized = frames > MAX_BLOCK_FRAMES;
    return chooseJob(
      flacDecoders,
      { rate, channels, bits, isUnusual: isUnusual || isOversized, isOversized },
      this.context.runtime,
    );
  }

  private withoutFrames(): Block {
    const { info } = this.metadata;
    if (!info) throw malformed('no FLAC frames were found');
    checkClaimedShape('FLAC', info.channels, info.rate);
    if (info.totalFrames > 0) throw malformed(`cut short at ${clockTime(0)}: no FLAC frames follow the header`);
    if (this.reader.junk) throw malformed('no FLAC frames follow the header');
    return emptyBlock(formatOf(info, this.metadata));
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

  private async *part(first: Frame, isFirst: boolean): AsyncGenerator<Block> {
    const { context, source, metadata } = this;
    const { header } = first;
    const format = formatOf(header, metadata);
    const isLarge = Math.max(header.frames, metadata.info?.maxBlockFrames ?? 0) * header.channels > USUAL_FRAME_SAMPLES;
    const isUnusual =
      header.leansOnStreamInfo || isLarge || (this.step === 1 && !header.isVariable && header.frames > 1);
    const { rate } = header;
    const stream: PacketStream = { job: this.jobFor(header, isUnusual), format, preRoll: () => 0 };
    const skippable = context.skippableFrames(format);
    let position = 0;
    if (isFirst && skippable > 0 && source.sizeInBytes !== undefined) {
      const offset = await this.offsetUpTo(first, skippable);
      if (offset > first.offset) {
        source.seek(offset);
        first = (await this.nextFrame()) ?? first;
        position = (first.header.number - this.expected) * this.step;
        this.expected = first.header.number;
      }
    }
    const runs = new PacketRuns(stream, position, skippable);
    const timeOf = (at: number): string => clockTime(this.secondsBefore + at / rate);
    yield* placedBlocks(this.pieces(first, runs, skippable, timeOf), stream, context.runtime, (at, count) =>
      context.damage.add(`a damaged frame at ${timeOf(at)} was replaced by silence`, count),
    );
    this.framesBefore += runs.position;
    this.secondsBefore += runs.position / rate;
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

  private async *pieces(
    first: Frame,
    runs: PacketRuns,
    skippable: number,
    timeOf: (position: number) => string,
  ): AsyncGenerator<Piece<Placement>> {
    const { reader, step } = this;
    const { damage } = this.context;
    let frame: Frame | undefined = first;
    while (frame && sameShape(first.header, frame.header)) {
      const { header, bytes, offset, isCertain }: Frame = frame;
      const gap = (header.number - this.expected) * step;
      const silence = gap > 0 ? damage.silenceFor(gap, header) : 0;
      if (gap > 0 && runs.position + gap > skippable) {
        const where = `${timeOf(runs.position)} (byte ${reader.junk?.offset ?? offset})`;
        damage.add(`damage at ${where}${silence > 0 ? `: ${silence} frames were replaced by silence` : ''}`);
      }
      if (gap !== 0) yield* runs.lose(silence);
      runs.add(bytes, header.frames);
      this.expected = header.number + (step === 1 ? header.frames : 1);
      // Junk that is stuck to a frame must not reach the codec's search for the next.
      if (!isCertain) yield* runs.close();
      if (runs.isFull) yield* runs.take();
      frame = reader.nextAtHand();
      if (frame) continue;
      yield* runs.take();
      frame = await this.nextFrame();
    }
    this.following = frame;
    if (frame) this.expected = frame.header.number;
    yield* runs.lose(frame ? 0 : this.checkEnd(runs.position, first.header, timeOf(runs.position)));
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

export async function* decode(source: ByteSource, context: DecodeContext): AsyncGenerator<Block> {
  yield* new Stream(source, await readMetadata(source), context).blocks();
}
