// In layers 1 and 2, a frame begins by allocating bits to each subband.

import { MODE, type Header } from './header';

const SUBBANDS = 32;
const EXTENSION_SHIFT = 4;

const widths = (...groups: (readonly [bits: number, subbands: number])[]): number[] =>
  groups.flatMap(([bits, subbands]) => new Array<number>(subbands).fill(bits));

/** The bits of each subband's allocation: tables B.2a to B.2d of ISO 11172-3, and B.1 of ISO 13818-3. */
export function allocationWidths({ layer, version, kbps, channels, rate }: Header): number[] {
  if (layer === 1) return widths([4, SUBBANDS]);
  if (version !== 1) return widths([4, 4], [3, 7], [2, 19]);
  const perChannel = kbps === 0 ? Infinity : kbps / channels;
  if (perChannel <= 48) return widths([4, 2], [3, rate === 32000 ? 10 : 6]);
  return widths([4, 11], [3, 12], [2, rate === 48000 || perChannel <= 80 ? 4 : 7]);
}

/** In joint stereo, the subbands from this one up have one allocation for both channels. */
export const stereoBound = ({ mode, word }: Header): number =>
  mode === MODE.joint ? 4 * (((word >> EXTENSION_SHIFT) & 3) + 1) : SUBBANDS;

/**
 * A low bitrate in layer 2 has so few subbands that the bound may lie past them. That means the same as a bound at
 * their end, but libmpg123 says so on stderr for every frame, however quiet it is told to be.
 */
export function withBoundInRange(frame: Buffer, header: Header): Buffer {
  if (header.layer !== 2 || header.mode !== MODE.joint) return frame;
  const subbands = allocationWidths(header).length;
  if (stereoBound(header) <= subbands) return frame;
  const copy = Buffer.from(frame);
  copy[3] = (frame[3]! & ~(3 << EXTENSION_SHIFT)) | ((subbands / 4 - 1) << EXTENSION_SHIFT);
  return copy;
}
