// A channel_pair_element. Where its channels share their windows, a band may be coded as mid and side, or as the left
// channel and an intensity.

import { BAD_PACKET, type BitReader } from '../common/bits';
import { BOOK, type Channel } from './channel';
import { BAND_SLOTS, GROUP_STRIDE, type Windows } from './windows';

const MID_SIDE = { none: 0, byBand: 1, all: 2 } as const;

/** For each band. With intensity it inverts the right channel, and with noise it gives both channels the same. */
const isMidSide = new Uint8Array(BAND_SLOTS);

function readMidSide(bits: BitReader, { groups, codedBands }: Windows): void {
  const mode = bits.read(2);
  if (mode > MID_SIDE.all) throw BAD_PACKET;
  for (let group = 0; group < groups; group++) {
    for (let band = 0; band < codedBands; band++) {
      isMidSide[group * GROUP_STRIDE + band] = mode === MID_SIDE.byBand ? bits.read(1) : mode >> 1;
    }
  }
}

function copyScaled(left: Float32Array, right: Float32Array, gain: number, from: number, to: number): void {
  for (let at = from; at < to; at++) right[at] = gain * left[at]!;
}

function unmix(left: Float32Array, right: Float32Array, from: number, to: number): void {
  for (let at = from; at < to; at++) {
    const mid = left[at]!;
    const side = right[at]!;
    left[at] = mid + side;
    right[at] = mid - side;
  }
}

function restoreStereo(left: Channel, right: Channel): void {
  const { groups, groupStarts, bands, codedBands } = right.windows;
  for (let group = 0; group < groups; group++) {
    for (let band = 0; band < codedBands; band++) {
      const slot = group * GROUP_STRIDE + band;
      const leftBook = left.books[slot]!;
      const book = right.books[slot]!;
      if (!isMidSide[slot] && book <= BOOK.noise) continue;
      for (let window = groupStarts[group]!; window < groupStarts[group + 1]!; window++) {
        const from = window * bands.lines + bands.offsets[band]!;
        const to = window * bands.lines + bands.offsets[band + 1]!;
        if (book > BOOK.noise) {
          const sign = (book === BOOK.invertedIntensity) === (isMidSide[slot] === 1) ? 1 : -1;
          copyScaled(left.lines, right.lines, sign * right.gains[slot]!, from, to);
        } else if (book < BOOK.noise && leftBook < BOOK.noise) unmix(left.lines, right.lines, from, to);
        else if (book === leftBook)
          copyScaled(left.lines, right.lines, right.gains[slot]! / left.gains[slot]!, from, to);
      }
    }
  }
}

export function readPair(bits: BitReader, left: Channel, right: Channel): void {
  const shared = bits.readFlag() ? left.ownWindows : undefined;
  if (shared) {
    shared.read(bits);
    readMidSide(bits, shared);
  } else isMidSide.fill(0);
  left.read(bits, shared);
  right.read(bits, shared);
  restoreStereo(left, right);
}
