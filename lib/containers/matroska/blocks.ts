// A block: a track's number, a time in 16 bits from its cluster's, flags, and one packet or several "laced" together.
// A block group holds a block and what more is said of it.

import { bytesIn } from '../../tags/region';
import { cutInto, xiphLaced } from '../common/lacing';
import { findElement, readVint, vintBytes } from './ebml';

const ID = { block: 0xa1, discardPadding: 0x75a2 } as const;
const LACING = { none: 0, xiph: 1, fixed: 2, ebml: 3 } as const;

export interface MatroskaBlock {
  /** In the segment's time scale, from the cluster's time. */
  readonly time: number;
  readonly packets: readonly Buffer[];
  /** How much of its end is not audio. Negative for its start. */
  readonly paddingSeconds: number;
}

/** The first size is a variable-length integer, and each later one a difference from the last, biased to be positive. */
function ebmlLaced(bytes: Buffer): Buffer[] | undefined {
  let [at, size] = [1, 0];
  const sizes = Array.from({ length: bytes[0] ?? 0 }, (_, index) => {
    const length = vintBytes(bytes[at] ?? 0);
    size += readVint(bytes, at) - (index === 0 ? 0 : 2 ** (7 * length - 1) - 1);
    at += length;
    return size;
  });
  return cutInto(bytes, at, sizes);
}

function evenlyLaced(bytes: Buffer): Buffer[] | undefined {
  const size = (bytes.length - 1) / (bytes[0]! + 1);
  return Number.isInteger(size) ? cutInto(bytes, 1, new Array<number>(bytes[0]!).fill(size)) : undefined;
}

const UNLACERS = {
  [LACING.none]: (bytes: Buffer) => [bytes],
  [LACING.xiph]: xiphLaced,
  [LACING.fixed]: evenlyLaced,
  [LACING.ebml]: ebmlLaced,
};

/** `other` for a block of another track, and undefined for one that is malformed. */
export function parseBlock(body: Buffer, track: number): MatroskaBlock | 'other' | undefined {
  const at = vintBytes(body[0] ?? 0);
  if (at > 8 || body.length < at + 3) return undefined;
  if (readVint(body, 0) !== track) return 'other';
  const packets = UNLACERS[((body[at + 2]! >> 1) & 3) as keyof typeof UNLACERS](body.subarray(at + 3));
  return packets && { time: body.readInt16BE(at), packets, paddingSeconds: 0 };
}

export function parseBlockGroup(body: Buffer, track: number): ReturnType<typeof parseBlock> {
  const inner = findElement(body, ID.block);
  const block = inner && parseBlock(bytesIn(inner), track);
  const padding = findElement(body, ID.discardPadding)?.subarray(0, 8);
  if (typeof block !== 'object' || !padding?.length) return block;
  const nanoseconds = padding.subarray(1).reduce((value, byte) => value * 256 + byte, padding.readInt8(0));
  return { ...block, paddingSeconds: nanoseconds / 1e9 };
}
