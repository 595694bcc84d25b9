// Reads a track's samples as packets, those of its table and then those of any fragments.

import { MAX_HELD_BYTES } from '../../base/limits';
import type { DamageReport } from '../../stream/damage';
import type { PacketBatch, PacketClock } from '../../stream/track';
import { PacketTimeline } from '../common/packet-timeline';
import type { Edit, SoundTrack } from './movie';
import type { SampleCursor, SampleTable } from './sample-table';
import type { TopLevel } from './top-level';

/** How much PCM is read at a time, since it has no packets of its own. */
const PIECE_FRAMES = 16384;

/** Where a "sample" is one frame, as for PCM and QuickTime's old codecs: the chunks, cut into the codec's blocks. */
function blockCursor(table: SampleTable, block: NonNullable<PacketClock['block']>, clock: PacketClock): SampleCursor {
  const chunks = table.chunks();
  const step = block.frames === 1 ? PIECE_FRAMES : block.frames;
  let [leftInChunk, left] = [0, table.sampleCount];
  const cursor = {
    offset: 0,
    sizeInBytes: 0,
    duration: 0,
    isLast: false,
    next(): boolean {
      cursor.offset += cursor.sizeInBytes;
      if (leftInChunk === 0) {
        const chunk = chunks.next().value;
        if (!chunk) return false;
        [cursor.offset, leftInChunk] = [chunk.offset, chunk.samples];
      }
      cursor.duration = Math.min(step, leftInChunk);
      cursor.sizeInBytes = Math.ceil((cursor.duration * block.sizeInBytes) / block.frames);
      const isPadded = block.frames > 1 && clock.framesIn(Buffer.alloc(cursor.sizeInBytes)) !== cursor.duration;
      if (isPadded) cursor.sizeInBytes = block.sizeInBytes;
      leftInChunk -= cursor.duration;
      cursor.isLast = (left -= cursor.duration) === 0;
      return true;
    },
  };
  return cursor;
}

export class PacketReader {
  private readonly timeline: PacketTimeline;
  private readonly framesPerTick: number;
  /** Where the edit ends. */
  private readonly end: number;
  /** The position that the fragments' times count from. */
  private timeOrigin: number | undefined;
  /** The edit's end is reached, or the input's. */
  isDone = false;

  constructor(
    private readonly file: TopLevel,
    private readonly track: SoundTrack,
    edit: Edit,
    private readonly clock: PacketClock,
    from: number,
    damage: DamageReport,
  ) {
    this.framesPerTick = clock.format.rate / (track.ticksPerSecond || clock.format.rate);
    // Vorbis's first packet has a duration here, though it gives no audio. Opus states a delay even where no edit does.
    const start = Math.max(0, edit.start - (track.codec === 'vorbis' ? track.table.firstDuration : 0));
    const delay = Math.round(start * this.framesPerTick) || (clock.delay ?? 0);
    this.timeline = new PacketTimeline(delay, from, clock, damage);
    this.timeline.end = this.end = Math.round(edit.duration * this.framesPerTick);
  }

  async *ofTable(): AsyncGenerator<PacketBatch> {
    const { clock } = this;
    const { table } = this.track;
    const isByFrame = clock.block && table.fixedSize > 0 && table.firstDuration === 1;
    const cursor = isByFrame ? blockCursor(table, clock.block, clock) : table.samples();
    yield* this.read(cursor);
    if (!this.isDone && !cursor.isLast && table.sampleCount > 0) {
      this.timeline.noteCutShort('the index is damaged, and does not say where the rest is');
    }
  }

  /** Times serve only to measure what damage has cost, since streams that were joined may jump. */
  async *ofFragment(
    cursor: SampleCursor,
    time: number | undefined,
    damageOffset?: number,
  ): AsyncGenerator<PacketBatch> {
    const { timeline } = this;
    const stated = (time ?? NaN) * this.framesPerTick;
    if (damageOffset !== undefined) {
      yield* timeline.addGap(
        Math.round((this.timeOrigin ?? timeline.position) + stated - timeline.position),
        damageOffset,
      );
    }
    this.timeOrigin = timeline.position - stated;
    yield* this.read(cursor);
  }

  noteCutShort(cause: string): void {
    this.timeline.noteCutShort(cause);
  }

  private async *read(cursor: SampleCursor): AsyncGenerator<PacketBatch> {
    const { file, timeline } = this;
    const { source } = file;
    while (this.nextWanted(cursor)) {
      const { offset, sizeInBytes } = cursor;
      if (offset !== file.offset || source.buffered < sizeInBytes) {
        if (timeline.sizeInBytes > 0) yield timeline.take();
        const isThere =
          sizeInBytes <= MAX_HELD_BYTES && (await file.moveTo(offset)) && (await source.fill(sizeInBytes));
        if (!isThere && offset >= file.offset && sizeInBytes <= MAX_HELD_BYTES) {
          if (this.clock.block)
            timeline.addPacket(this.wholeBlocks(source.window.subarray(0, offset === file.offset ? undefined : 0)));
          timeline.noteCutShort(`the file ends before byte ${offset + sizeInBytes}, where the index has audio`);
          this.isDone = true;
          break;
        }
        if (!isThere) {
          yield* timeline.addGap(this.statedFrames(cursor), offset);
          continue;
        }
      }
      const start = timeline.position;
      if (!timeline.addPacket(source.window.subarray(0, sizeInBytes)))
        yield* timeline.addGap(this.statedFrames(cursor), offset);
      source.consume(sizeInBytes);
      this.noteEnd(cursor, start);
    }
    yield timeline.take();
  }

  private wholeBlocks(bytes: Buffer): Buffer {
    return bytes.subarray(0, bytes.length - (bytes.length % this.clock.block!.sizeInBytes));
  }

  private statedFrames({ duration }: SampleCursor): number {
    return Math.round(duration * this.framesPerTick);
  }

  /** Passes over what a seek has no use for, unread, wherever the codec or the packet before vouches for its length. */
  private nextWanted(cursor: SampleCursor): boolean {
    const { timeline, clock } = this;
    while (!(this.isDone ||= timeline.position >= this.end) && cursor.next()) {
      const { packetFrames } = timeline;
      const isKnown =
        clock.packetFrames !== undefined ||
        (!clock.restart && packetFrames > 0 && this.statedFrames(cursor) === packetFrames);
      if (!isKnown || cursor.isLast || !timeline.skips(packetFrames)) return true;
    }
    return false;
  }

  /** A last sample that is said to be shorter than its packet ends in padding, unless more fragments follow. */
  private noteEnd(cursor: SampleCursor, start: number): void {
    const { timeline } = this;
    const stated = this.statedFrames(cursor);
    const isPadded = cursor.isLast && this.end === Infinity && stated > 0 && start + stated < timeline.position;
    timeline.end = isPadded ? start + stated : this.end;
  }
}
