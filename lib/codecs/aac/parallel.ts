// Encodes AAC as overlapping runs. A run goes on for a little into the next, whose encoder settles meanwhile, and the
// stream changes over from one to the other at a packet where their windows agree.

import type { Runtime } from '../../engine/backend';
import { eachPacket, NO_PACKETS, onePacket, PacketBuffer, type Job, type Packets } from '../../engine/codec';
import { overlappingRuns } from '../../engine/overlap';
import { runPieces, type Piece } from '../../engine/pieces';
import { frameBytes } from '../../pcm/format';
import type { AacEncoding } from './backends';
import { PACKET_FRAMES } from './config';
import { configFor } from './layouts';
import { PacketReader } from './packet';
import { ELEMENT } from './program';
import { SEQUENCE } from './windows';

/** In packets. */
const RUN_LENGTH = 640;
const OVERLAP = 24;

/** In the overlap: the later encoder has not settled before the first, and after the last the earlier one sees its input end. */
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

class Joiner {
  private count = 0;
  /** The packets of the run before that overlap this one, and this run's first, until the join is made. */
  private earlier: Uint8Array[] = [];
  private later: Uint8Array[] = [];
  /** This run's packets that overlap the next. */
  private tail: Uint8Array[] = [];

  constructor(private readonly reader: PacketReader) {}

  /** Returns the packets that are now known to be part of the stream. */
  add(packet: Uint8Array): Uint8Array[] {
    const { earlier, later } = this;
    if (this.count++ >= RUN_LENGTH) this.tail.push(Buffer.from(packet));
    else if (earlier.length === 0) return [packet];
    else if (later.push(Buffer.from(packet)) > LAST_JOIN) {
      const index = this.bestJoin();
      this.earlier = [];
      return [...earlier.slice(0, index), ...later.slice(index)];
    }
    return [];
  }

  /** A run that ends before the join lies wholly within the overlap, so the run before reaches the end of the audio. */
  endRun(): void {
    if (this.earlier.length === 0) this.earlier = this.tail;
    [this.later, this.tail, this.count] = [[], [], 0];
  }

  finish(): Uint8Array[] {
    return this.earlier;
  }

  /** The index of the first packet to take from the later run. The latest has the most settled encoder. */
  private bestJoin(): number {
    const { reader, earlier, later } = this;
    for (let index = LAST_JOIN; index >= FIRST_JOIN; index--) {
      if (windowEnds(reader, earlier[index - 1]!) === windowEnds(reader, later[index - 1]!)) return index;
    }
    return LAST_JOIN;
  }
}

/** Each result is valid until the next is asked for. */
export async function* encodeInRuns(
  chunks: AsyncIterable<Uint8Array>,
  job: Job<AacEncoding>,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const { format } = job.settings;
  const shape = { length: RUN_LENGTH * PACKET_FRAMES, before: 0, after: OVERLAP * PACKET_FRAMES };

  async function* pieces(): AsyncGenerator<Piece<boolean>> {
    for await (const { data, endsRun } of overlappingRuns(chunks, frameBytes(format), shape)) {
      yield { job, packets: data.length > 0 ? onePacket(data) : NO_PACKETS, endsRun, note: endsRun };
    }
  }
  const joiner = new Joiner(new PacketReader(configFor(format, format.rate)));
  const out = new PacketBuffer();
  for await (const { packets, note: endsRun } of runPieces(pieces(), runtime)) {
    for (const packet of eachPacket(packets)) for (const joined of joiner.add(packet)) out.addPacket(joined);
    if (endsRun) joiner.endRun();
    yield out;
    out.clear();
  }
  for (const packet of joiner.finish()) out.addPacket(packet);
  yield out;
}
