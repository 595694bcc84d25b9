// The framing within a Speex packet. A coded frame is any messages, a narrowband layer, and up to two higher layers. Each
// begins with a bit that is set for a higher layer, and then a submode that gives its size.
//
// libspeex prints a line on stderr for framing that is not valid, so packets are checked here first.

import { BAD_PACKET, BitReader, peekBits } from '../common/bits';

/** Sizes in bits, by submode. */
const NARROW_BITS = [5, 43, 119, 160, 220, 300, 364, 492, 79];
const HIGHER_BITS = [
  [4, 36, 112, 192, 352],
  [4, 36],
];
/** The size of an in-band message, indexed by half its type. */
const MESSAGE_BITS = [1, 4, 4, 4, 8, 16, 32, 64];

const SUBMODE = { userMessage: 13, message: 14, end: 15 } as const;

const reader = new BitReader();

/** Returns false at the end of the packet. */
function skipFrame(bits: BitReader): boolean {
  for (;;) {
    const submode = bits.left < 5 ? SUBMODE.end : bits.read(5);
    if (submode === SUBMODE.end) return false;
    if (submode === SUBMODE.message) bits.skip(MESSAGE_BITS[bits.read(4) >> 1]!);
    else if (submode === SUBMODE.userMessage) bits.skip(5 + 8 * bits.read(4));
    else {
      bits.skip((NARROW_BITS[submode] ?? Infinity) - 5);
      break;
    }
  }
  for (const sizes of HIGHER_BITS) {
    if (bits.left < 4 || peekBits(bits.view, bits.position) >= 0) break;
    bits.skip((sizes[bits.read(4) & 7] ?? Infinity) - 4);
  }
  return true;
}

/** Counts up to `most` coded frames. A packet that is not valid has none. */
export function countCodedFrames(packet: Uint8Array, most: number): number {
  try {
    reader.load(packet);
    let count = 0;
    while (count < most && skipFrame(reader)) count++;
    return count;
  } catch (error) {
    if (error !== BAD_PACKET) throw error;
    return 0;
  }
}
