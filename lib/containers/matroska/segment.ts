// Reads a segment from start to end, as a pipe must. Clusters are entered without regard to their sizes, which a live
// recording does not state: an element's id tells which level it belongs to.

import { malformed } from '../../base/errors';
import { checkHeldSize, MAX_HELD_BYTES } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import { parseBlock, parseBlockGroup, type MatroskaBlock } from './blocks';
import {
  findElement,
  floatOf,
  MAX_HEADER_BYTES,
  parseElementHeader,
  readVint,
  unsignedOf,
  type ElementHeader,
} from './ebml';

// prettier-ignore
const ID = {
  ebml: 0x1a45dfa3, segment: 0x18538067, info: 0x1549a966, timeScale: 0x2ad7b1, duration: 0x4489, tracks: 0x1654ae6b,
  cluster: 0x1f43b675, time: 0xe7, simpleBlock: 0xa3, blockGroup: 0xa0,
} as const;

/** All else that a segment or a cluster may hold: indexes, tags, chapters, attachments, positions, padding and CRCs. */
// prettier-ignore
const PASSED_OVER = new Set<number>([
  ID.info, ID.tracks, 0x114d9b74, 0x1c53bb6b, 0x1254c367, 0x1043a770, 0x1941a469, 0xa7, 0xab, 0x5854, 0xec, 0xbf,
]);

const CLUSTER_MARK = Buffer.from(ID.cluster.toString(16), 'hex');
const DEFAULT_TICK_NANOSECONDS = 1_000_000;

/** A block of the chosen track. Its packets last until the source is next read. */
export interface TimedBlock extends MatroskaBlock {
  readonly seconds: number;
  readonly offset: number;
  /** The offset of damage that was passed over just before it. */
  readonly damageOffset?: number;
}

export class Segment {
  /** The body of `Tracks`. */
  tracks: Buffer | undefined;
  /** Of the longest track, roughly. */
  durationSeconds: number | undefined;
  /** Once the blocks have ended: why they did so too soon. */
  shortfall: string | undefined;
  private tickSeconds = DEFAULT_TICK_NANOSECONDS / 1e9;
  private end = Infinity;

  constructor(
    private readonly source: ByteSource,
    private readonly context: DemuxContext,
  ) {}

  /** Leaves the source at the first cluster. */
  async readHead(): Promise<void> {
    const { source } = this;
    let firstCluster: number | undefined;
    for (;;) {
      const header = parseElementHeader(await source.peek(MAX_HEADER_BYTES));
      if (!header || (header.id === ID.cluster && this.tracks)) break;
      const { id, headerBytes, bodyBytes } = header;
      if (id === ID.cluster && firstCluster === undefined) {
        firstCluster = source.offset;
        await (await import('../../io/spool')).makeSeekable(source);
      }
      source.consume(headerBytes);
      if (id === ID.segment) this.end = source.offset + bodyBytes;
      else if (id === ID.info) this.readInfo(await this.takeBody(header));
      else if (id === ID.tracks) this.tracks = await this.takeBody(header);
      else await source.skip(bodyBytes);
      if (source.offset >= this.end) break;
    }
    if (!this.tracks) throw malformed('this Matroska file is damaged or cut short before its list of tracks');
    if (firstCluster !== undefined) source.seek(firstCluster);
  }

  /** Gives the blocks that are at hand together, before each wait for input. */
  async *blocks(track: number): AsyncGenerator<TimedBlock[], void> {
    const { source } = this;
    let blocks: TimedBlock[] = [];
    let [clusterTime, clusterEnd] = [0, 0];
    let damageOffset: number | undefined;

    async function* fill(count: number): AsyncGenerator<TimedBlock[], boolean> {
      yield blocks;
      blocks = [];
      return source.fill(count);
    }

    while (source.offset < this.end) {
      if (source.buffered <= MAX_HEADER_BYTES) yield* fill(MAX_HEADER_BYTES + 1);
      const { offset, window } = source;
      if (window.length === 0) break;
      const header = parseElementHeader(window);
      if (header?.id === ID.ebml) break;
      const { id = 0, headerBytes = 0, bodyBytes = Infinity } = header ?? {};
      const sizeInBytes = headerBytes + bodyBytes;
      const isBlock = id === ID.simpleBlock || id === ID.blockGroup;
      const fits = sizeInBytes < Infinity && offset + sizeInBytes <= (offset < clusterEnd ? clusterEnd : this.end);
      let isSound = fits && (isBlock || id === ID.time || PASSED_OVER.has(id));
      if (id === ID.cluster) {
        clusterEnd = Math.min(offset + sizeInBytes, this.end);
        source.consume(headerBytes);
        continue;
      }
      const isWanted = id === ID.simpleBlock ? readVint(window, headerBytes) === track : isBlock || id === ID.time;
      if (isSound && isWanted) {
        isSound = bodyBytes <= MAX_HELD_BYTES && (window.length >= sizeInBytes || (yield* fill(sizeInBytes)));
        const body = source.window.subarray(headerBytes, isSound ? sizeInBytes : 0);
        const block = isBlock ? (id === ID.simpleBlock ? parseBlock : parseBlockGroup)(body, track) : 'other';
        if (id === ID.time) clusterTime = unsignedOf(body)!;
        if (typeof block === 'object') {
          blocks.push({ ...block, seconds: (clusterTime + block.time) * this.tickSeconds, offset, damageOffset });
          damageOffset = undefined;
        }
        isSound &&= block !== undefined;
      }
      if (isSound && source.buffered >= sizeInBytes) {
        source.consume(sizeInBytes);
        continue;
      }
      yield* fill(0);
      if (isSound && (await source.skip(sizeInBytes)) === sizeInBytes) continue;
      if (!isSound && this.end === Infinity && (await this.context.skipToAppended())) break;
      if (!isSound && this.end === Infinity && source.offset > offset && source.buffered === 0) break;
      damageOffset ??= offset;
      await this.skipToCluster();
    }
    yield blocks;
    if (damageOffset !== undefined) this.shortfall = `nothing after byte ${damageOffset} can be read`;
    else if (source.offset < this.end && this.end < Infinity) {
      this.shortfall = `${source.offset} of the ${this.end} bytes that the header declares`;
    }
  }

  private async skipToCluster(): Promise<void> {
    const { source } = this;
    await source.skip(1);
    while (await source.fill(CLUSTER_MARK.length)) {
      const at = source.window.indexOf(CLUSTER_MARK);
      if (at >= 0) return source.consume(at);
      source.consume(source.buffered - CLUSTER_MARK.length + 1);
    }
    source.consume(source.buffered);
  }

  private takeBody({ bodyBytes }: ElementHeader): Promise<Buffer> {
    checkHeldSize('a Matroska header', bodyBytes);
    return this.source.take(bodyBytes);
  }

  private readInfo(info: Buffer): void {
    this.tickSeconds = (unsignedOf(findElement(info, ID.timeScale)) || DEFAULT_TICK_NANOSECONDS) / 1e9;
    const seconds = (floatOf(findElement(info, ID.duration)) ?? 0) * this.tickSeconds;
    this.durationSeconds = seconds > 0 && seconds < Infinity ? seconds : undefined;
  }
}
