// A packet of ALAC is a list of elements, as in AAC, each of one channel or a pair.
//
// After an element's header come its samples as they are, or else: how the pair is mixed; a predictor for each channel;
// the low bytes of wide samples, which are not compressed; and each channel's residuals.

import { BAD_PACKET, type BitReader, type BitWriter } from '../common/bits';

export const ELEMENT = { single: 0, pair: 1, lfe: 3, end: 7 } as const;

export interface ElementHeader {
  readonly type: number;
  readonly frames: number;
  /** 0, 8 or 16. */
  readonly lowBits: number;
  readonly isVerbatim: boolean;
}

/** Gives undefined at the end of the packet. */
export function readElementHeader(bits: BitReader, packetFrames: number): ElementHeader | undefined {
  const type = bits.read(3);
  if (type === ELEMENT.end) return undefined;
  // Its tag, and 12 bits that are always 0.
  const isValid = (bits.read(16) & 0xfff) === 0 && (type <= ELEMENT.pair || type === ELEMENT.lfe);
  const statesLength = bits.readFlag();
  const lowBits = 8 * bits.read(2);
  const isVerbatim = bits.readFlag();
  const frames = statesLength ? bits.readSigned(32) : packetFrames;
  if (!isValid || lowBits > 16 || frames < 1 || frames > packetFrames) throw BAD_PACKET;
  return { type, frames, lowBits, isVerbatim };
}

export function writeElementHeader(bits: BitWriter, header: ElementHeader, tag: number, packetFrames: number): void {
  const statesLength = header.frames !== packetFrames;
  bits.write(3, header.type);
  bits.write(16, tag << 12);
  bits.write(1, Number(statesLength));
  bits.write(2, header.lowBits / 8);
  bits.write(1, Number(header.isVerbatim));
  if (statesLength) bits.write(32, header.frames);
}
