// RTP packets and RTCP sender reports (RFC 3550). A packet, in big-endian bits:
//
//     version 2, padding 1, extension 1, count of contributors 4, marker 1, payload type 7, sequence 16, timestamp 32,
//     source 32, the contributors, the extension, the payload, and padding whose last byte counts it

export const RTP_HEADER_BYTES = 12;
export const RTP_VERSION_BITS = 0x80;

/** RFC 3551's payload types for 16-bit big-endian samples at 44.1 kHz. */
export const L16 = { stereo: 10, mono: 11 } as const;

/** The first and last of the payload types whose meaning the two ends must agree on. */
export const DYNAMIC_TYPES = [96, 127] as const;

/** How far above the media's port the others lie. The parity's are those of SMPTE 2022-1. */
export const PORT_OFFSET = { media: 0, reports: 1, columns: 2, rows: 4 } as const;

export interface RtpHeader {
  /** Set on the first packet after a silence. */
  readonly isMarked: boolean;
  readonly payloadType: number;
  readonly sequence: number;
  readonly timestamp: number;
  readonly source: number;
}

export interface RtpPacket extends RtpHeader {
  readonly payload: Buffer;
  /** The whole packet, which parity is reckoned over. */
  readonly bytes: Buffer;
}

/** The counters may have run past their fields' widths. */
export function rtpBytes(
  { isMarked, payloadType, sequence, timestamp, source }: RtpHeader,
  payload: Uint8Array,
): Buffer {
  const bytes = Buffer.allocUnsafe(RTP_HEADER_BYTES + payload.length);
  bytes[0] = RTP_VERSION_BITS;
  bytes[1] = payloadType | (isMarked ? 0x80 : 0);
  bytes.writeUInt16BE(sequence & 0xffff, 2);
  bytes.writeUInt32BE(timestamp >>> 0, 4);
  bytes.writeUInt32BE(source, 8);
  bytes.set(payload, RTP_HEADER_BYTES);
  return bytes;
}

/** Undefined for a datagram that is not RTP. */
export function parseRtp(bytes: Buffer): RtpPacket | undefined {
  if (bytes.length < RTP_HEADER_BYTES || (bytes[0]! & 0xc0) !== RTP_VERSION_BITS) return undefined;
  let start = RTP_HEADER_BYTES + 4 * (bytes[0]! & 15);
  if (bytes[0]! & 0x10) start += 4 + (start + 4 <= bytes.length ? 4 * bytes.readUInt16BE(start + 2) : 0);
  const end = bytes.length - (bytes[0]! & 0x20 ? bytes.at(-1)! : 0);
  if (start > end) return undefined;
  return {
    isMarked: bytes[1]! >= 0x80,
    payloadType: bytes[1]! & 0x7f,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    source: bytes.readUInt32BE(8),
    payload: bytes.subarray(start, end),
    bytes,
  };
}

/** The number nearest to `near` whose low `bits` are `value`: a counter that does not wrap, from one that does. */
export function unwrapped(value: number, near: number, bits: 16 | 32): number {
  return near + (((value - near) << (32 - bits)) >> (32 - bits));
}

const RTCP_TYPE = { senderReport: 200, description: 202, goodbye: 203 } as const;
const CANONICAL_NAME = 1;
const NTP_SECONDS_BEFORE_1970 = 2_208_988_800;

export interface SenderReport {
  readonly source: number;
  /** What tells this sender from others, should their sources clash. Up to 255 ASCII characters. */
  readonly name: string;
  /** One moment, in milliseconds since 1970 and as an RTP timestamp. */
  readonly wallMs: number;
  readonly timestamp: number;
  readonly packets: number;
  readonly payloadBytes: number;
  /** The sender is leaving. */
  readonly isLast: boolean;
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(value >>> 0, 4 * index));
  return bytes;
}

/** Every RTCP packet begins with a count of its items, its type, its length in words less one, and a source. */
function rtcpBytes(type: number, items: number, source: number, body: Buffer = words()): Buffer {
  return Buffer.concat([
    words(((RTP_VERSION_BITS | items) << 24) | (type << 16) | (1 + body.length / 4), source),
    body,
  ]);
}

/** One datagram: the report, the sender's name, and perhaps a goodbye. */
export function senderReportBytes(report: SenderReport): Buffer {
  const { source, name, wallMs } = report;
  const ntpTime = [wallMs / 1000 + NTP_SECONDS_BEFORE_1970, ((wallMs % 1000) / 1000) * 2 ** 32];
  // The list of items ends with at least one zero, at the end of a word.
  const items = Buffer.alloc((name.length + 6) & ~3);
  items.set([CANONICAL_NAME, name.length, ...Buffer.from(name)]);
  return Buffer.concat([
    rtcpBytes(
      RTCP_TYPE.senderReport,
      0,
      source,
      words(...ntpTime, report.timestamp, report.packets, report.payloadBytes),
    ),
    rtcpBytes(RTCP_TYPE.description, 1, source, items),
    ...(report.isLast ? [rtcpBytes(RTCP_TYPE.goodbye, 1, source)] : []),
  ]);
}
