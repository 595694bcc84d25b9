// ALAC's adaptive Rice code. A number is its quotient by 2^k - 1 in unary, then its remainder plus one in k bits, or for
// a remainder of 0, k - 1 zeros. Nine ones mean that the number follows as it is. k goes by a running mean, which is kept
// times 512; when that is low, the length of a run of zeros comes next.

import { BAD_PACKET, peekBits, type BitReader, type BitWriter } from '../common/bits';
import type { RiceParameters } from './cookie';

const ESCAPE_ONES = 9;
const RUN_BITS = 16;
const LOW_MEAN = 128;
/** A number over this sets the mean to it. */
const MEAN_CLAMP = 0xffff;

const shiftFor = (mean: number, maxShift: number): number => Math.min(31 - Math.clz32((mean >>> 9) + 3), maxShift);
const runShiftFor = (mean: number, maxShift: number): number =>
  Math.min(Math.clz32(mean) - 24 + ((mean + 16) >> 6), maxShift);
const nextMean = (mean: number, folded: number, adaptation: number): number =>
  (mean + Math.imul(adaptation, folded) - (Math.imul(adaptation, mean) >>> 9)) | 0;

function readNumber(bits: BitReader, shift: number, width: number): number {
  const { view, position } = bits;
  const ones = Math.clz32(~peekBits(view, position));
  if (ones >= ESCAPE_ONES) {
    bits.skip(ESCAPE_ONES);
    return bits.readSigned(width) & (-1 >>> (32 - width));
  }
  const rest = peekBits(view, position + ones + 1) >>> (32 - shift);
  const hasRemainder = (1 - rest) >>> 31;
  bits.seek(position + ones + shift + hasRemainder);
  return (ones << shift) - ones + ((rest - 1) & -hasRemainder);
}

/** Fills `residuals`, which are at most `width` bits wide. */
export function readResiduals(bits: BitReader, rice: RiceParameters, width: number, residuals: Int32Array): void {
  const { adaptation, maxShift } = rice;
  let mean = rice.initialMean;
  // What follows a run is not zero, and so is coded as one less.
  let afterRun = 0;
  for (let at = 0; at < residuals.length;) {
    const number = readNumber(bits, shiftFor(mean, maxShift), width);
    const folded = (number + afterRun) | 0;
    residuals[at++] = (folded >>> 1) ^ -(folded & 1);
    mean = number >>> 0 > MEAN_CLAMP ? MEAN_CLAMP : nextMean(mean, folded, adaptation);
    afterRun = 0;
    if (mean >>> 0 >= LOW_MEAN || at === residuals.length) continue;
    const run = readNumber(bits, runShiftFor(mean, maxShift), RUN_BITS);
    if (run > residuals.length - at) throw BAD_PACKET;
    residuals.fill(0, at, (at += run));
    afterRun = run < 0xffff ? 1 : 0;
    mean = 0;
  }
}

function writeNumber(bits: BitWriter, shift: number, width: number, number: number): void {
  const divisor = (1 << shift) - 1;
  const ones = (number / divisor) | 0;
  if (ones >= ESCAPE_ONES) {
    bits.write(ESCAPE_ONES, -1);
    return bits.write(width, number);
  }
  const remainder = number - ones * divisor;
  const hasRemainder = -remainder >>> 31;
  const restBits = shift - 1 + hasRemainder;
  bits.write(ones + 1 + restBits, (-2 << restBits) | (remainder + hasRemainder));
}

/** For under 65,535 residuals. Returns false for the one sequence that Apple's decoder and ffmpeg's read differently. */
export function writeResiduals(bits: BitWriter, rice: RiceParameters, width: number, residuals: Int32Array): boolean {
  const { adaptation, maxShift } = rice;
  let mean = rice.initialMean;
  let afterRun = 0;
  for (let at = 0; at < residuals.length;) {
    const residual = residuals[at++]!;
    const folded = (residual << 1) ^ (residual >> 31);
    if (afterRun && folded === MEAN_CLAMP + 1) return false;
    writeNumber(bits, shiftFor(mean, maxShift), width, folded - afterRun);
    mean = folded > MEAN_CLAMP ? MEAN_CLAMP : nextMean(mean, folded, adaptation);
    afterRun = 0;
    if (mean >= LOW_MEAN || at === residuals.length) continue;
    const start = at;
    while (at < residuals.length && residuals[at] === 0) at++;
    writeNumber(bits, runShiftFor(mean, maxShift), RUN_BITS, at - start);
    afterRun = 1;
    mean = 0;
  }
  return true;
}
