// Encodes an MP3 as overlapping runs, which are joined at a frame where their windows and their bit reservoirs agree.

import type { Runtime } from '../../engine/backend';
import type { Job } from '../../engine/codec';
import { encodeInJoinedRuns, type JoinRules } from '../../engine/joined-runs';
import { frameBytes } from '../../pcm/format';
import type { Mp3Encoding } from './encoders';
import { Packer, spareAfter, Unpacker, type LooseFrame } from './reservoir';
import { BLOCK } from './side-info';
import { FrameSplitter, type OwnFrame } from './splitter';

/**
 * The MP3 frames in one run. At 44.1 kHz padding bytes recur every 49, so runs of a multiple of that agree on every
 * frame's size.
 */
const RUN_LENGTH = 16 * 49;
const OVERLAP = 40;

/**
 * The frames of the overlap at which two runs may be joined. Earlier, the second encoder has not settled; later, the
 * first sees its input end.
 */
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

export async function* encodeInRuns(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<Mp3Encoding>,
  runtime: Runtime,
): AsyncGenerator<OwnFrame[]> {
  const { format, outputRate } = job.settings;
  const packer = new Packer();
  const rules: JoinRules<LooseFrame> = {
    bytesPerFrame: frameBytes(format),
    packetFrames: outputRate >= 32000 ? 1152 : 576,
    runLength: RUN_LENGTH,
    overlap: OVERLAP,
    lastJoin: LAST_JOIN,
    openRun() {
      const [splitter, unpacker] = [new FrameSplitter(), new Unpacker()];
      return ({ data }) => splitter.split(data).map((frame) => unpacker.unpack(frame));
    },
    bestJoin: (earlier, later) => bestJoin(earlier, later, packer.spare),
  };
  for await (const frames of encodeInJoinedRuns(chunks, job, rules, runtime)) {
    yield frames.flatMap((frame) => packer.pack(frame));
  }
  yield packer.finish();
}
