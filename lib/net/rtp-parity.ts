// SMPTE 2022-1. RTP packets fill a matrix row by row, and each row and column gets a parity packet: the XOR of its
// members, from which any one of them can be rebuilt. After its RTP header, a parity packet has, in big-endian bits:
//
//     the first member's sequence 16, XOR of lengths 16, one 1, XOR of payload types 7, zero 24, XOR of timestamps 32,
//     zero 1, is a row 1, zero 6, the step between members 8, their count 8, zero 8, XOR of all after their headers
//
// The padding, extension, contributor and marker bits of its own RTP header are the XOR of its members' too.

import { parseRtp, RTP_HEADER_BYTES, RTP_VERSION_BITS, rtpBytes, unwrapped, type RtpPacket } from './rtp';

const AT = { base: 12, length: 14, type: 16, timestamp: 20, kind: 24, step: 25, count: 26, body: 28 } as const;
const IS_ROW = 0x40;
const PARITY_PAYLOAD_TYPE = 96;

/** Five by five costs 40% more packets, spans 170 ms of CD sound, and mends a burst of five. */
const SIDE = 5;

/** The standard's largest matrix has 100 packets, and its columns' parity may trail by as many. */
const KEPT_PACKETS = 1024;
const MAX_WAITING_PARITY = 128;

/** XORs a media packet into a parity packet, which must be long enough. Doing it twice takes the packet out again. */
function toggle(parity: Buffer, packet: Buffer): void {
  parity[0]! ^= packet[0]! & 0x3f;
  parity[1]! ^= packet[1]! & 0x80;
  parity[AT.type]! ^= packet[1]! & 0x7f;
  parity.writeUInt16BE(parity.readUInt16BE(AT.length) ^ (packet.length - RTP_HEADER_BYTES), AT.length);
  parity.writeInt32BE(parity.readInt32BE(AT.timestamp) ^ packet.readInt32BE(4), AT.timestamp);
  for (let from = RTP_HEADER_BYTES, to = AT.body; from < packet.length; from++, to++) parity[to]! ^= packet[from]!;
}

export interface Parity {
  readonly kind: 'rows' | 'columns';
  readonly bytes: Buffer;
}

export class ParityEncoder {
  private matrix: Buffer[] = [];
  private hasFilled = false;
  private readonly sequences = { rows: 0, columns: 0 };

  /** Takes each media packet in turn, and gives the parity of the row and the column that it completes. */
  add(packet: Buffer): Parity[] {
    const index = this.matrix.push(packet) - 1;
    const parity = index % SIDE === SIDE - 1 ? [this.parityOf('rows', index)] : [];
    if (index >= SIDE * (SIDE - 1)) parity.push(this.parityOf('columns', index));
    if (index === SIDE * SIDE - 1) [this.matrix, this.hasFilled] = [[], true];
    return parity;
  }

  /**
   * For when the sound pauses: the parity of the unfinished row and columns, as far as they go. Other decoders take
   * the matrix's size from the first parity that they see and ignore any other, so there is none before a full matrix.
   */
  unfinished(): Parity[] {
    const { length } = this.matrix;
    if (!this.hasFilled) return [];
    const parity = length % SIDE > 0 ? [this.parityOf('rows', length - 1)] : [];
    for (let last = Math.max(0, length - SIDE); last < Math.min(length, SIDE * (SIDE - 1)); last++) {
      parity.push(this.parityOf('columns', last));
    }
    return parity;
  }

  /** Of the row or column of the packet at index `last`, up to that packet. */
  private parityOf(kind: Parity['kind'], last: number): Parity {
    const isRow = kind === 'rows';
    const lineOf = (index: number): number => (isRow ? Math.floor(index / SIDE) : index % SIDE);
    const members = this.matrix.filter((_, index) => index <= last && lineOf(index) === lineOf(last));
    const longest = Math.max(...members.map(({ length }) => length));
    const header = { isMarked: false, payloadType: PARITY_PAYLOAD_TYPE, sequence: this.sequences[kind]++, source: 0 };
    const timestamp = members.at(-1)!.readUInt32BE(4);
    const bytes = rtpBytes({ ...header, timestamp }, new Uint8Array(AT.body + longest - 2 * RTP_HEADER_BYTES));
    members[0]!.copy(bytes, AT.base, 2, 4);
    bytes[AT.type] = 0x80;
    bytes.set([isRow ? IS_ROW : 0, isRow ? 1 : SIDE, members.length], AT.kind);
    for (const member of members) toggle(bytes, member);
    return { kind, bytes };
  }
}

interface WaitingParity {
  /** The unwrapped sequence numbers of its members. */
  readonly members: readonly number[];
  readonly bytes: Buffer;
}

/** Rebuilds the lost packets of one stream, for a matrix of any size. */
export class ParityDecoder {
  /** The latest packets, by unwrapped sequence number. */
  private readonly packets = new Map<number, Buffer>();
  /** Parity that lacks more than one of its members. */
  private readonly waiting = new Set<WaitingParity>();
  private readonly source: number;
  private latest: number;

  constructor(first: RtpPacket) {
    this.source = first.source;
    this.latest = first.sequence;
  }

  /** Gives the packets that are new: this one, unless it came before, and those that it lets be rebuilt. */
  addMedia(packet: RtpPacket): RtpPacket[] {
    const sequence = unwrapped(packet.sequence, this.latest, 16);
    if (this.packets.has(sequence)) return [];
    this.latest = Math.max(this.latest, sequence);
    this.packets.set(sequence, packet.bytes);
    if (this.packets.size > KEPT_PACKETS) this.packets.delete(this.packets.keys().next().value!);
    const found = [packet];
    for (const parity of this.waiting) if (parity.members.includes(sequence)) found.push(...this.use(parity));
    return found;
  }

  /** Gives the packets that it lets be rebuilt. A datagram that is not parity for this part of the stream is dropped. */
  addParity(bytes: Buffer): RtpPacket[] {
    if (bytes.length < AT.body || (bytes[0]! & 0xc0) !== RTP_VERSION_BITS) return [];
    const [step, count] = [bytes[AT.step]!, bytes[AT.count]!];
    const base = unwrapped(bytes.readUInt16BE(AT.base), this.latest, 16);
    const isXor = bytes[AT.type]! >= 0x80 && (bytes[AT.kind]! & ~IS_ROW) === 0;
    if (!isXor || step === 0 || Math.abs(base - this.latest) + step * count > KEPT_PACKETS) return [];
    const parity = { members: Array.from({ length: count }, (_, index) => base + index * step), bytes };
    this.waiting.add(parity);
    if (this.waiting.size > MAX_WAITING_PARITY) this.waiting.delete(this.waiting.values().next().value!);
    return this.use(parity);
  }

  private use(parity: WaitingParity): RtpPacket[] {
    const [sequence, another] = parity.members.filter((member) => !this.packets.has(member));
    if (another !== undefined) return [];
    this.waiting.delete(parity);
    const packet = sequence === undefined ? undefined : this.rebuild(parity, sequence);
    return packet ? this.addMedia(packet) : [];
  }

  private rebuild({ members, bytes }: WaitingParity, sequence: number): RtpPacket | undefined {
    const left = Buffer.from(bytes);
    for (const packet of members.flatMap((member) => this.packets.get(member) ?? [])) {
      if (packet.length - RTP_HEADER_BYTES > left.length - AT.body) return undefined;
      toggle(left, packet);
    }
    const end = AT.body + left.readUInt16BE(AT.length);
    if (end > left.length) return undefined;
    const header = {
      isMarked: left[1]! >= 0x80,
      payloadType: left[AT.type]! & 0x7f,
      sequence,
      timestamp: left.readUInt32BE(AT.timestamp),
      source: this.source,
    };
    const packet = rtpBytes(header, left.subarray(AT.body, end));
    packet[0] = left[0]!;
    return parseRtp(packet);
  }
}
