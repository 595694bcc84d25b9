// FLAC's two checksums. Both are most significant bit first and start from 0, so data followed by its CRC gives 0.

import { PAGE_BYTES, tryLoadWat, type WasmMemory } from '../../wasm/wasm';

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

function crc16ByTable(bytes: Uint8Array, from: number, to: number, crc: number): number {
  for (let at = from; at < to; at++) crc = crc16Step(crc, bytes[at]!);
  return crc;
}

function parity(word: number): number {
  for (let shift = 8; shift > 0; shift >>= 1) word ^= word >>> shift;
  return word & 1;
}

const VECTOR_BYTES = 16;
const REMAINDER_BYTES = 15 * VECTOR_BYTES;

interface Folder {
  readonly page: Buffer;
  readonly fold: (from: number) => number;
}

let folder: Folder | 'refused' | undefined;

function loadFolder(): Folder | 'refused' {
  const loop = tryLoadWat<Pick<Folder, 'fold'> & { memory: WasmMemory }>(`${__dirname}/crc`);
  return loop ? { page: Buffer.from(loop.memory.buffer), fold: loop.fold } : 'refused';
}

/** The polynomial is (x + 1)(x^15 + x + 1). Folding keeps the remainder by the second factor, and that by the first is the parity. */
function foldedCrc16({ page, fold }: Folder, bytes: Uint8Array, initial: number): number {
  const start = PAGE_BYTES - bytes.length;
  const first = start - (start % VECTOR_BYTES);
  for (let at = first; at < start; at++) page[at] = 0;
  page.set(bytes, start);
  page[start]! ^= initial >> 8;
  page[start + 1]! ^= initial & 0xff;
  const wholeParity = fold(first);
  const crc = crc16ByTable(page, PAGE_BYTES - REMAINDER_BYTES, PAGE_BYTES, 0);
  return parity(crc) === wholeParity ? crc : crc ^ 0x8003;
}

export function crc16(bytes: Uint8Array, from: number, to: number, crc = 0): number {
  while (to - from > 2 * REMAINDER_BYTES && (folder ??= loadFolder()) !== 'refused') {
    const part = bytes.subarray(from, Math.min(to, from + PAGE_BYTES));
    crc = foldedCrc16(folder, part, crc);
    from += part.length;
  }
  return crc16ByTable(bytes, from, to, crc);
}
