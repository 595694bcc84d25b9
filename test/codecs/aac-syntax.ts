// Random packets of valid AAC-LC, with the tools that ffmpeg's encoder never uses.

import { bandTables } from '../../dist/lib/codecs/aac/bands';
import { CODEWORDS } from '../../dist/lib/codecs/aac/codewords';
import { packBits } from './packets';

const CODES = CODEWORDS.map(({ counts, indices }) => {
  const codes = [];
  let [code, next] = [0, 0];
  counts.forEach((count, shorter) => {
    for (const index of indices.slice(next, (next += count))) codes[index] = [shorter + 1, code++];
    code *= 2;
  });
  return codes;
});

/** The base of the digits in an index, for the books that are followed by signs. */
const UNSIGNED_BASES = { 3: 3, 4: 3, 7: 8, 8: 8, 9: 13, 10: 13, 11: 17 };

/** Long, start, short, short, stop, start, stop. */
const SEQUENCES = [0, 1, 2, 2, 3, 1, 3];

/** Stereo. `extraBooks` may name noise, 13. `fill` is a fill element's payload. */
export function randomPackets(count, random, { rateIndex, frames = 1024, extraBooks = [], fill = [0x10, 0xa5] }) {
  const tables = bandTables(rateIndex, frames);
  const below = (limit) => Math.floor(random() * limit);
  let fields;
  const put = (width, value = below(2 ** width)) => (fields.push([width, value]), value);

  function putWindows(sequence) {
    const isShort = sequence === 2;
    const { offsets } = isShort ? tables.short : tables.long;
    put(3, sequence);
    put(1);
    const bands = put(isShort ? 4 : 6, offsets.length - 1 - below(2));
    const groups = [1];
    if (!isShort) put(1, 0);
    else for (let window = 1; window < 8; window++) groups.push(put(1) ? groups.pop() + 1 : 1);
    return { isShort, offsets, bands, groups };
  }
  function putTns({ isShort }) {
    for (let window = 0; window < (isShort ? 8 : 1); window++) {
      const filters = put(isShort ? 1 : 2);
      const resolution = filters && 3 + put(1);
      for (let filter = 0; filter < filters; filter++) {
        put(isShort ? 4 : 6, below(isShort ? 16 : 30));
        const order = put(isShort ? 3 : 5, below(isShort ? 8 : 13));
        const width = order && (put(1), resolution - put(1));
        for (let k = 0; k < order; k++) put(width, below(3) - 1);
      }
    }
  }
  function putCodeword(book) {
    const index = below(CODES[book].length);
    put(...CODES[book][index]);
    const base = UNSIGNED_BASES[book];
    const digits = base ? [...index.toString(base)].map((digit) => parseInt(digit, base)).filter(Boolean) : [];
    digits.forEach(() => put(1));
    for (const digit of digits) {
      if (digit < 16) continue;
      const ones = Math.floor(9 * random() ** 8);
      put(ones + 1, -2);
      put(ones + 4);
    }
  }
  function putChannel(sequence, shared, choices) {
    put(8, 120);
    const windows = shared ?? putWindows(sequence);
    const { isShort, offsets, bands, groups } = windows;
    const books = groups.map(() => Array.from({ length: bands }, () => choices[below(choices.length)]));
    for (const book of books.flat()) {
      put(4, book);
      put(isShort ? 3 : 5, 1);
    }
    books.flat().forEach((book, slot, all) => {
      if (book === 13 && all.indexOf(13) === slot) put(9, 256);
      else if (book !== 0) put(...CODES[0][59 + below(3)]);
    });
    if (put(1, isShort ? 0 : below(2))) {
      const pulses = put(2) + 1;
      put(6, below(bands - 10));
      for (let pulse = 0; pulse < pulses; pulse++) put(9, 16 + below(496));
    }
    if (put(1)) putTns(windows);
    put(1, 0);
    books.forEach((row, group) =>
      row.forEach((book, band) => {
        const lines = book > 0 && book < 12 ? groups[group] * (offsets[band + 1] - offsets[band]) : 0;
        for (let line = 0; line < lines; line += book < 5 ? 4 : 2) putCodeword(book);
      }),
    );
  }
  return Array.from({ length: count }, (_, index) => {
    fields = [];
    const sequence = SEQUENCES[index % SEQUENCES.length];
    // A data element of one byte, then the pair.
    put(24, 0x810100);
    put(7, 1 << 4);
    const shared = put(1) ? putWindows(sequence) : undefined;
    if (shared && put(2, below(3)) === 1) for (let slot = 0; slot < shared.bands * shared.groups.length; slot++) put(1);
    const books = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, ...extraBooks];
    putChannel(sequence, shared, books);
    putChannel(sequence, shared, shared ? [...books, 14, 15] : books);
    put(7, (6 << 4) | fill.length);
    for (const byte of fill) put(8, byte);
    put(3, 7);
    return packBits(fields);
  });
}
