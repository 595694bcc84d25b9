// Reads a segment from start to end, as a pipe must. Clusters are entered without regard to their sizes, which a live
// recording does not state: an element's id tells which level it belongs to.

import { crc32 } from 'node:zlib';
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
  cluster: 0x1f43b675, time: 0xe7, simpleBlock: 0xa3, blockGroup: 0xa0, crc: 0xbf,
} as const;

/** All that a segment or a cluster may hold. The bare numbers are indexes, tags, chapters, attachments, positions and padding. */
// prettier-ignore
const KNOWN_IDS = new Set<number>([
  ID.info, ID.tracks, ID.time, ID.simpleBlock, ID.blockGroup, ID.crc,
  0x114d9b74, 0x1c53bb6b, 0x1254c367, 0x1043a770, 0x1941a469, 0xa7, 0xab, 0x5854, 0xec,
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

/** Stands for bytes that are no element. */
const NO_HEADER: ElementHeader = { id: 0, headerBytes: 0, bodyBytes: Infinity };

/** A simple block begins with its track's number, so those of a film's pictures can be passed over unread. */
function needsBody({ id, headerBytes }: ElementHeader, window: Buffer, track: number): boolean {
  return id === ID.simpleBlock ? readVint(window, headerBytes) === track : id === ID.blockGroup || id === ID.time;
}

export class Segment {
  /** The body of `Tracks`. */
  tracks: Buffer | undefined;
  /** The rough length of the longest track. */
  durationSeconds: number | undefined;
  private tickSeconds = DEFAULT_TICK_NANOSECONDS / 1e9;
  private end = Infinity;
  private clusterEnd = 0;
  private clusterTime = 0;
  /** The CRC of the cluster at `offset`, while it is being checked. */
  private crc: { readonly offset: number; value: number; stated?: number } | undefined;
  /** Where damage began that no block has followed yet. */
  private damageOffset: number | undefined;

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

  /**
   * Gives the blocks that are at hand together, before each wait for input. `checksCrc` has all of a cluster read,
   * and not only the track's blocks.
   */
  async *blocks(track: number, checksCrc: boolean): AsyncGenerator<TimedBlock[], void> {
    const { source } = this;
    let blocks: TimedBlock[] = [];

    /** The blocks are views of the source's window, so they must be given before it is read again. */
    async function* fill(count: number): AsyncGenerator<TimedBlock[], boolean> {
      yield blocks;
      blocks = [];
      return source.fill(count);
    }

    while (source.offset < this.end) {
      if (source.buffered <= MAX_HEADER_BYTES) yield* fill(MAX_HEADER_BYTES + 1);
      const { offset, window } = source;
      const header = parseElementHeader(window) ?? NO_HEADER;
      if (window.length === 0 || header.id === ID.ebml) break;
      const sizeInBytes = header.headerBytes + header.bodyBytes;
      if (header.id === ID.cluster) {
        this.clusterEnd = Math.min(offset + sizeInBytes, this.end);
        this.crc =
          checksCrc && this.clusterEnd === offset + sizeInBytes && sizeInBytes < Infinity
            ? { offset, value: 0 }
            : undefined;
        source.consume(header.headerBytes);
        continue;
      }
      let isValid = this.mayLieHere(header);
      if (isValid && (this.crc || needsBody(header, window, track))) {
        const isWhole = window.length >= sizeInBytes || (sizeInBytes <= MAX_HELD_BYTES && (yield* fill(sizeInBytes)));
        isValid = isWhole && this.readElement(header, track, blocks);
      }
      if (isValid && source.buffered >= sizeInBytes) {
        const wrongCrcOffset = this.addToCrc(header);
        source.consume(sizeInBytes);
        if (wrongCrcOffset === undefined) continue;
        yield* fill(0);
        this.context.damage.add(`damage in the cluster at byte ${wrongCrcOffset}: its CRC is wrong`);
        continue;
      }
      yield* fill(0);
      if (isValid && (await source.skip(sizeInBytes)) === sizeInBytes) continue;
      if (!isValid && (await this.endsHere())) break;
      this.damageOffset ??= offset;
      await this.skipToCluster();
    }
    yield blocks;
  }

  /** Once the blocks have ended: why they did so too soon. */
  get shortfall(): string | undefined {
    const { source, end, damageOffset } = this;
    if (damageOffset !== undefined) return `nothing after byte ${damageOffset} can be read`;
    const isShort = source.offset < end && end < Infinity;
    return isShort ? `${source.offset} of the ${end} bytes that the header declares` : undefined;
  }

  /** Whether the element at the source is of a known kind, and fits in its cluster or else in the segment. */
  private mayLieHere({ id, headerBytes, bodyBytes }: ElementHeader): boolean {
    const { offset } = this.source;
    const limit = offset < this.clusterEnd ? this.clusterEnd : this.end;
    return KNOWN_IDS.has(id) && bodyBytes < Infinity && offset + headerBytes + bodyBytes <= limit;
  }

  /** Reads a cluster's time, or a block, which it adds to `blocks` if it is the track's. False if that is malformed. */
  private readElement({ id, headerBytes, bodyBytes }: ElementHeader, track: number, blocks: TimedBlock[]): boolean {
    const { offset, window } = this.source;
    const body = window.subarray(headerBytes, headerBytes + bodyBytes);
    if (id === ID.time) this.clusterTime = unsignedOf(body)!;
    if (id !== ID.simpleBlock && id !== ID.blockGroup) return true;
    const block = id === ID.simpleBlock ? parseBlock(body, track) : parseBlockGroup(body, track);
    if (typeof block === 'object') {
      const seconds = (this.clusterTime + block.time) * this.tickSeconds;
      blocks.push({ ...block, seconds, offset, damageOffset: this.damageOffset });
      this.damageOffset = undefined;
    }
    return block !== undefined;
  }

  /** A cluster may begin with a CRC of the rest. Gives the cluster's offset if the element at the source ends it wrongly. */
  private addToCrc({ id, headerBytes, bodyBytes }: ElementHeader): number | undefined {
    const { crc, source } = this;
    if (!crc) return undefined;
    const element = source.window.subarray(0, headerBytes + bodyBytes);
    if (crc.stated !== undefined) crc.value = crc32(element, crc.value);
    else if (id === ID.crc && bodyBytes === 4) crc.stated = element.readUInt32LE(headerBytes);
    if (crc.stated !== undefined && source.offset + element.length < this.clusterEnd) return undefined;
    this.crc = undefined;
    return crc.stated === undefined || crc.value === crc.stated ? undefined : crc.offset;
  }

  /** A segment of unknown size ends where another file begins, or tags that last to the end. */
  private async endsHere(): Promise<boolean> {
    const { source } = this;
    const { offset } = source;
    if (this.end < Infinity) return false;
    return (await this.context.skipToAppended()) || (source.offset > offset && source.buffered === 0);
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
