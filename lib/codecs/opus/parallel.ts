// Encodes Opus as overlapping runs. Its packets fall on one grid and its windows have one shape, so any packet can follow
// any other. But a band's energy is coded as a step from the last packet's, so the two encoders should have agreed on that.

import type { Runtime } from '../../engine/backend';
import type { Job, Packets } from '../../engine/codec';
import { asPackets, copyPackets, encodeInJoinedRuns, type JoinRules } from '../../engine/joined-runs';
import { FEED_FRAMES, type OpusEncoding } from './backends';

/** In packets of 20 ms. An encoder's analysis looks two seconds back. */
const OVERLAP = 100;
const FIRST_JOIN = 75;

/** In packets, for stereo. More channels get shorter runs, to bound the memory. */
const RUN_LENGTH = 800;
const LEAST_RUN_LENGTH = 200;

/** How many packets before a join are compared. */
const COMPARED_PACKETS = 4;

/** Bytes that two packets share at their start, where the energies lie. */
function sharedBytes(a: Buffer, b: Buffer): number {
  const index = a.findIndex((byte, at) => byte !== b[at]);
  return index < 0 ? a.length : index;
}

/** The best join follows the packets that are most alike. Of equals, the latest has the most settled encoder. */
function bestJoin(earlier: readonly Buffer[], later: readonly Buffer[]): number {
  let best = { index: OVERLAP, likeness: 0 };
  for (let index = FIRST_JOIN; index < OVERLAP; index++) {
    let likeness = 0;
    for (let back = 1; back <= COMPARED_PACKETS; back++) {
      likeness += sharedBytes(earlier[index - back]!, later[index - back]!) / 2 ** back;
    }
    if (likeness >= best.likeness) best = { index, likeness };
  }
  return best.index;
}

/** Gives an OpusHead and then the audio packets, as one codec would. */
export function encodeInRuns(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<OpusEncoding>,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const { channels } = job.settings;
  let head: Buffer | undefined;
  const rules: JoinRules<Buffer> = {
    bytesPerFrame: 4 * channels,
    packetFrames: FEED_FRAMES,
    runLength: Math.max(LEAST_RUN_LENGTH, Math.floor((2 * RUN_LENGTH) / Math.max(2, channels))),
    overlap: OVERLAP,
    lastJoin: OVERLAP - 1,
    openRun() {
      let hasBegun = false;
      return (output) => {
        const packets = copyPackets(output);
        if (!hasBegun && packets.length > 0) [hasBegun, head] = [true, packets.shift()];
        return packets;
      };
    },
    bestJoin,
  };
  async function* withHead(): AsyncGenerator<Buffer[]> {
    let isHeadGiven = false;
    for await (const packets of encodeInJoinedRuns(chunks, job, rules, runtime)) {
      yield head && !isHeadGiven ? [head, ...packets] : packets;
      isHeadGiven = head !== undefined;
    }
  }
  return asPackets(withHead());
}
