// FLAC's two checksums. Both are most significant bit first and start from 0, so data followed by its CRC gives 0.

function tableOf(polynomial: number, bits: number): Uint16Array {
  const table = new Uint16Array(256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte << (bits - 8);
    for (let i = 0; i < 8; i++) crc = (crc << 1) ^ (-((crc >> (bits - 1)) & 1) & polynomial);
    table[byte] = crc & ((1 << bits) - 1);
  }
  return table;
}

const TABLE_8 = tableOf(0x07, 8);
const TABLE_16 = tableOf(0x8005, 16);

export function crc8(bytes: ArrayLike<number>, from: number, to: number): number {
  let crc = 0;
  for (let at = from; at < to; at++) crc = TABLE_8[crc ^ bytes[at]!]!;
  return crc;
}

export const crc16Step = (crc: number, byte: number): number => ((crc << 8) & 0xffff) ^ TABLE_16[(crc >> 8) ^ byte]!;

function parity(word: number): number {
  for (let shift = 16; shift > 0; shift >>= 1) word ^= word >>> shift;
  return word & 1;
}

const REMAINDER_WORDS = 15;
const FOLDED_WORDS = 2048;
const folded = new Int32Array(REMAINDER_WORDS + FOLDED_WORDS);

/** Returns the XOR of the words. */
function fold(view: DataView, from: number, words: number, out: Int32Array): number {
  let all = 0;
  for (let i = 0; i < words; i++) {
    const word = view.getInt32(from + 4 * i, true);
    all ^= word;
    out[i + REMAINDER_WORDS] = word ^ out[i]! ^ out[i + 1]!;
  }
  return all;
}

/**
 * The polynomial is (x + 1)(x^15 + x + 1), and the 32nd power of the second factor is the same trinomial in whole words.
 * So two XORs a word reduce any length to 15 words with the same remainder by that factor, several times faster than a
 * table would. The remainder by x + 1 is the parity.
 */
function foldedCrc16(view: DataView, from: number, words: number, initial: number): number {
  folded.fill(0, 0, REMAINDER_WORDS);
  // This slot reaches the first word alone. Words are little-endian, which XOR does not mind.
  folded[0] = (initial >> 8) | ((initial & 0xff) << 8);
  const all = folded[0] ^ fold(view, from, words, folded);
  // The first word of the remainder is not itself reduced, so it must not have been passed on to the last.
  folded[words + REMAINDER_WORDS - 1]! ^= folded[words]!;
  let crc = 0;
  for (let i = words; i < words + REMAINDER_WORDS; i++) {
    for (let shift = 0; shift < 32; shift += 8) crc = crc16Step(crc, (folded[i]! >> shift) & 0xff);
  }
  return parity(crc) === parity(all) ? crc : crc ^ 0x8003;
}

export function crc16(bytes: Uint8Array, from: number, to: number, initial = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = initial;
  let at = from;
  for (let words = (to - at) >> 2; words > 2 * REMAINDER_WORDS; words = (to - at) >> 2) {
    const count = Math.min(words, FOLDED_WORDS);
    crc = foldedCrc16(view, at, count, crc);
    at += 4 * count;
  }
  for (; at < to; at++) crc = crc16Step(crc, bytes[at]!);
  return crc;
}
