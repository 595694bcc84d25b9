// Encodes AAC as overlapping runs, which are joined at a packet where their windows agree.

import type { Runtime } from '../../engine/backend';
import type { Job, Packets } from '../../engine/codec';
import { asPackets, copyPackets, encodeInJoinedRuns, type JoinRules } from '../../engine/joined-runs';
import { frameBytes } from '../../pcm/format';
import type { AacEncoding } from './backends';
import { PACKET_FRAMES } from './config';
import { configFor } from './layouts';
import { PacketReader } from './packet';
import { ELEMENT } from './program';
import { SEQUENCE } from './windows';

/** The packets in one run. Frames wider than stereo floats get fewer, to bound the memory. */
const RUN_LENGTH = 640;
const LEAST_RUN_LENGTH = 160;
const OVERLAP = 24;

/**
 * The packets of the overlap at which two runs may be joined. Earlier, the second encoder has not settled; later, the
 * first sees its input end.
 */
const FIRST_JOIN = 8;
const LAST_JOIN = OVERLAP - 3;

/** The length and shape of the second half of each channel's window. The next packet's aliasing cancels only against that. */
function windowEnds(reader: PacketReader, packet: Uint8Array): string {
  const ends: number[] = [];
  reader.begin(packet);
  for (let type = reader.next(); type !== ELEMENT.end; type = reader.next()) {
    for (const { windows } of reader.channels.slice(0, type === ELEMENT.pair ? 2 : 1)) {
      ends.push(Number(windows.sequence === SEQUENCE.start || windows.sequence === SEQUENCE.short), windows.shape);
    }
  }
  return ends.join('');
}

/** Of the joins whose windows agree, the latest has the most settled encoder. */
function bestJoin(reader: PacketReader, earlier: readonly Buffer[], later: readonly Buffer[]): number {
  for (let index = LAST_JOIN; index >= FIRST_JOIN; index--) {
    if (windowEnds(reader, earlier[index - 1]!) === windowEnds(reader, later[index - 1]!)) return index;
  }
  return LAST_JOIN;
}

/** Each result is valid until the next is asked for. */
export function encodeInRuns(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<AacEncoding>,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const { format } = job.settings;
  const reader = new PacketReader(configFor(format, format.rate));
  const rules: JoinRules<Buffer> = {
    bytesPerFrame: frameBytes(format),
    packetFrames: PACKET_FRAMES,
    runLength: Math.max(LEAST_RUN_LENGTH, Math.floor((8 * RUN_LENGTH) / Math.max(8, frameBytes(format)))),
    overlap: OVERLAP,
    lastJoin: LAST_JOIN,
    openRun: () => copyPackets,
    bestJoin: (earlier, later) => bestJoin(reader, earlier, later),
  };
  return asPackets(encodeInJoinedRuns(chunks, job, rules, runtime));
}
