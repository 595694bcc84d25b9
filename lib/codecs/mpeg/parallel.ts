// Encodes an MP3 as overlapping runs. A run goes on for a little into the next, whose encoder settles meanwhile, and the
// stream changes over from one to the other at a frame where their windows and their bit reservoirs agree.

import type { Runtime } from '../../engine/backend';
import { NO_PACKETS, onePacket, type Job } from '../../engine/codec';
import { overlappingRuns } from '../../engine/overlap';
import { runPieces, type Piece } from '../../engine/pieces';
import { frameBytes } from '../../pcm/format';
import type { Mp3Encoding } from './encoders';
import { Packer, spareAfter, Unpacker, type LooseFrame } from './reservoir';
import { BLOCK } from './side-info';
import { FrameSplitter, type OwnFrame } from './splitter';

/** In MP3 frames. At 44.1 kHz padding bytes recur every 49, so runs of a multiple of that agree on every frame's size. */
const RUN_LENGTH = 16 * 49;
const OVERLAP = 40;

/** In the overlap: the later encoder has not settled before the first, and after the last the earlier one sees its input end. */
const FIRST_JOIN = 8;
const LAST_JOIN = OVERLAP - 6;

const endsShort = (type: number): boolean => type === BLOCK.start || type === BLOCK.short;
const beginsShort = (type: number): boolean => type === BLOCK.short || type === BLOCK.stop;

/** Aliasing cancels only where the halves of two windows that overlap have the same shape. */
function windowsAgree(before: LooseFrame, after: LooseFrame): boolean {
  const last = before.granules.slice(-before.header.channels);
  return last.every(
    ({ blockType }, channel) => endsShort(blockType) === beginsShort(after.granules[channel]!.blockType),
  );
}

/**
 * The index of the first frame to take from `later`. The best join has windows that agree, and leaves `later` all the
 * reservoir that it counted on, or else the most of it. Of equals, the latest has the most settled encoder.
 */
function bestJoin(earlier: readonly LooseFrame[], later: readonly LooseFrame[], spare: number): number {
  let best = { index: FIRST_JOIN, cost: Infinity };
  for (let index = 1; index <= LAST_JOIN; index++) {
    spare = Math.max(0, spareAfter(spare, earlier[index - 1]!));
    const cost =
      Math.max(0, later[index]!.reach - spare) + (windowsAgree(earlier[index - 1]!, later[index]!) ? 0 : 1000);
    if (index >= FIRST_JOIN && cost <= best.cost) best = { index, cost };
  }
  return best.index;
}

class Joiner {
  private readonly packer = new Packer();
  private splitter = new FrameSplitter();
  private unpacker = new Unpacker();
  private count = 0;
  /** The frames of the run before that overlap this one, and this run's first, until the join is made. */
  private earlier: LooseFrame[] = [];
  private later: LooseFrame[] = [];
  /** This run's frames that overlap the next. */
  private tail: LooseFrame[] = [];

  add(output: Uint8Array): OwnFrame[] {
    return this.splitter.split(output).flatMap((frame) => this.pack(this.route(this.unpacker.unpack(frame))));
  }

  /** A run that ends before the join lies wholly within the overlap, so the run before reaches the end of the audio. */
  endRun(): void {
    if (this.earlier.length === 0) this.earlier = this.tail;
    [this.later, this.tail, this.count] = [[], [], 0];
    [this.splitter, this.unpacker] = [new FrameSplitter(), new Unpacker()];
  }

  finish(): OwnFrame[] {
    return [...this.pack(this.earlier), ...this.packer.finish()];
  }

  /** Returns the frames that are now known to be part of the stream. */
  private route(frame: LooseFrame): LooseFrame[] {
    const { earlier, later } = this;
    if (this.count++ >= RUN_LENGTH) this.tail.push(frame);
    else if (earlier.length === 0) return [frame];
    else if (later.push(frame) > LAST_JOIN && earlier.length >= LAST_JOIN) {
      const index = bestJoin(earlier, later, this.packer.spare);
      this.earlier = [];
      return [...earlier.slice(0, index), ...later.slice(index)];
    }
    return [];
  }

  private pack(frames: readonly LooseFrame[]): OwnFrame[] {
    return frames.flatMap((frame) => this.packer.pack(frame));
  }
}

export async function* encodeInRuns(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<Mp3Encoding>,
  runtime: Runtime,
): AsyncGenerator<OwnFrame[]> {
  const { format, outputRate } = job.settings;
  const pcmFrames = outputRate >= 32000 ? 1152 : 576;
  const shape = { length: RUN_LENGTH * pcmFrames, before: 0, after: OVERLAP * pcmFrames };

  async function* pieces(): AsyncGenerator<Piece<boolean>> {
    for await (const { data, endsRun } of overlappingRuns(chunks, frameBytes(format), shape)) {
      yield { job, packets: data.length > 0 ? onePacket(data) : NO_PACKETS, endsRun, note: endsRun };
    }
  }
  const joiner = new Joiner();
  for await (const { packets, note: endsRun } of runPieces(pieces(), runtime)) {
    yield joiner.add(packets.data);
    if (endsRun) joiner.endRun();
  }
  yield joiner.finish();
}
