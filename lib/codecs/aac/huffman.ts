// Reads scalefactors and spectral lines. Most of the decoder's time is spent here.

import { BAD_PACKET, peekBits, type BitReader } from '../common/bits';
import { CODEWORDS } from './codewords';

/**
 * An entry has, from its low end, five bits each for: the length of the codeword and its signs; that of the codeword
 * alone; and each value.
 */
interface Book {
  /** By the next `SHORT_BITS` bits. 0 where the codeword is longer. */
  readonly short: Int32Array;
  /** By the next `longBits` bits, counted down from all ones, where the long codewords lie. */
  readonly long: Int32Array;
  readonly longBits: number;
}

const SHORT_BITS = 10;

/** A value up to this is a magnitude, followed by a sign unless it is 0. This one stands for an escape sequence too. */
const ESCAPE = 16;
/** The books that have signs within their codewords give values about this one. */
const SIGNED_ZERO = 24;
/** A bit for each value that a sign follows. */
const HAS_SIGN = 0x1fffe;

const MAX_MAGNITUDE = 8191;
const MAGNITUDES = Float32Array.from({ length: MAX_MAGNITUDE + 1 }, (_, quantised) => quantised * Math.cbrt(quantised));

/** By twice the value, plus the next bit. */
const LINES = Float32Array.from({ length: 64 }, (_, index) => {
  const value = index >> 1;
  if (value <= ESCAPE) return index & 1 ? -MAGNITUDES[value]! : MAGNITUDES[value]!;
  return Math.sign(value - SIGNED_ZERO) * MAGNITUDES[Math.abs(value - SIGNED_ZERO)]!;
});

/** By book: an index is a number of four or two digits in this base. Negative where the digits are signed. */
const BASES = [0, -3, -3, 3, 3, -9, -9, 8, 8, 13, 13, 17];
const FIRST_PAIR_BOOK = 5;

function entryFor(book: number, index: number, length: number): number {
  if (book === 0) return (index << 10) | length;
  const base = Math.abs(BASES[book]!);
  const isSigned = BASES[book]! < 0;
  let values = 0;
  let signs = 0;
  for (let left = book < FIRST_PAIR_BOOK ? 4 : 2; left > 0; left--, index = Math.floor(index / base)) {
    const digit = index % base;
    values = (values << 5) | (isSigned ? SIGNED_ZERO + digit - (base >> 1) : digit);
    if (!isSigned && digit > 0) signs++;
  }
  return (values << 10) | (length << 5) | (length + signs);
}

const BOOKS = CODEWORDS.map(({ counts, indices }, book): Book => {
  const longBits = counts.length;
  const short = new Int32Array(1 << SHORT_BITS);
  const long: number[] = [];
  let next = 0;
  let filled = 0;
  counts.forEach((count, shorter) => {
    const length = shorter + 1;
    for (const index of indices.slice(next, (next += count))) {
      const entry = entryFor(book, index, length);
      if (length <= SHORT_BITS) short.fill(entry, filled, (filled += 1 << (SHORT_BITS - length)));
      else for (let copies = 1 << (longBits - length); copies > 0; copies--) long.push(entry);
    }
  });
  return { short, long: Int32Array.from(long).reverse(), longBits };
});

const longEntry = ({ long, longBits }: Book, word: number): number => long[~word >>> (32 - longBits)]!;

const SCALEFACTOR_BOOK = BOOKS[0]!;

export function readScalefactorStep(bits: BitReader): number {
  const word = peekBits(bits.view, bits.position);
  const entry = SCALEFACTOR_BOOK.short[word >>> (32 - SHORT_BITS)] || longEntry(SCALEFACTOR_BOOK, word);
  bits.seek(bits.position + (entry & 31));
  return (entry >> 10) - 60;
}

function readQuads(bits: BitReader, book: Book, gain: number, lines: Float32Array, from: number, to: number): void {
  const { view } = bits;
  const { short } = book;
  let { position } = bits;
  for (let at = from; at < to; at += 4) {
    const word = peekBits(view, position);
    const entry = short[word >>> (32 - SHORT_BITS)] || longEntry(book, word);
    position = (position + (entry & 31)) | 0;
    const a = (entry >> 10) & 31;
    const b = (entry >> 15) & 31;
    const c = (entry >> 20) & 31;
    const d = entry >> 25;
    let signs = word << (entry >> 5);
    lines[at] = gain * LINES[(a << 1) | (signs >>> 31)]!;
    signs <<= (HAS_SIGN >> a) & 1;
    lines[at + 1] = gain * LINES[(b << 1) | (signs >>> 31)]!;
    signs <<= (HAS_SIGN >> b) & 1;
    lines[at + 2] = gain * LINES[(c << 1) | (signs >>> 31)]!;
    signs <<= (HAS_SIGN >> c) & 1;
    lines[at + 3] = gain * LINES[(d << 1) | (signs >>> 31)]!;
  }
  bits.seek(position);
}

/** An escape sequence is n ones, a zero, and the n + 4 bits that follow the magnitude's highest. Returns its length. */
function readEscape(word: number, gain: number, lines: Float32Array, at: number): number {
  const ones = Math.clz32(~word);
  if (ones > 8) throw BAD_PACKET;
  const magnitude = gain * MAGNITUDES[((word << ones) | (1 << 31)) >>> (27 - ones)]!;
  lines[at] = lines[at]! < 0 ? -magnitude : magnitude;
  return 2 * ones + 5;
}

function readPairs(bits: BitReader, book: Book, gain: number, lines: Float32Array, from: number, to: number): void {
  const { view } = bits;
  const { short } = book;
  let { position } = bits;
  for (let at = from; at < to; at += 2) {
    const word = peekBits(view, position);
    const entry = short[word >>> (32 - SHORT_BITS)] || longEntry(book, word);
    position = (position + (entry & 31)) | 0;
    const a = (entry >> 10) & 31;
    const b = entry >> 15;
    const signs = word << (entry >> 5);
    lines[at] = gain * LINES[(a << 1) | (signs >>> 31)]!;
    lines[at + 1] = gain * LINES[(b << 1) | ((signs << ((HAS_SIGN >> a) & 1)) >>> 31)]!;
    if (a === ESCAPE) position += readEscape(peekBits(view, position), gain, lines, at);
    if (b === ESCAPE) position += readEscape(peekBits(view, position), gain, lines, at + 1);
  }
  bits.seek(position);
}

/** Reads one band by a book from 1 to 11, and undoes its quantisation. */
export function readLines(
  bits: BitReader,
  book: number,
  gain: number,
  lines: Float32Array,
  from: number,
  to: number,
): void {
  if (book < FIRST_PAIR_BOOK) readQuads(bits, BOOKS[book]!, gain, lines, from, to);
  else readPairs(bits, BOOKS[book]!, gain, lines, from, to);
}
