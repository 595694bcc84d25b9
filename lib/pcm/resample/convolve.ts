// The polyphase filter's inner loop, in WebAssembly, whose vectors make it several times faster than TypeScript can be.
// It is short enough to be assembled here, which spares the build a compiler.

import { moduleOf, SECTION, section, TYPE, wasm, type WasmMemory } from '../../codec/wasm';

/** Sums that are kept apart, so that each addition need not wait for the last. A row's length is a multiple of this. */
export const TAPS_AT_A_TIME = 4;

/**
 * Weighs two adjacent channels of interleaved doubles by one row of taps, and stores the two sums.
 * All are addresses, but for `stride`, the bytes in a frame.
 */
export type Convolve = (row: number, rowEnd: number, input: number, stride: number, out: number) => void;

type Code = readonly number[];

const get = (local: number): Code => [0x20, local];
const set = (local: number, value: Code): Code => [...value, 0x21, local];
const constant = (small: number): Code => [0x41, small];
const add = (a: Code, b: Code): Code => [...a, ...b, 0x6a];
const isBelow = (a: Code, b: Code): Code => [...a, ...b, 0x49];
const doWhile = (body: Code, condition: Code): Code => [0x03, 0x40, ...body, ...condition, 0x0d, 0, 0x0b];

// On pairs of doubles. The last two bytes of a load or store are its alignment, as a power of two, and its offset.
const loadPair = (address: Code): Code => [...address, 0xfd, 0x00, 3, 0];
const loadTwice = (address: Code, offset: number): Code => [...address, 0xfd, 0x0a, 3, offset];
const storePair = (address: Code, value: Code): Code => [...address, ...value, 0xfd, 0x0b, 3, 0];
const addPairs = (a: Code, b: Code): Code => [...a, ...b, 0xfd, 0xf0, 0x01];
const multiplyPairs = (a: Code, b: Code): Code => [...a, ...b, 0xfd, 0xf2, 0x01];

// The parameters, and then the sums, which start at 0.
const [ROW, ROW_END, INPUT, STRIDE, OUT] = [0, 1, 2, 3, 4];
const SUMS = Array.from({ length: TAPS_AT_A_TIME }, (_, index) => OUT + 1 + index);

const step = SUMS.flatMap((sum, tap) => [
  ...set(sum, addPairs(get(sum), multiplyPairs(loadTwice(get(ROW), 8 * tap), loadPair(get(INPUT))))),
  ...set(INPUT, add(get(INPUT), get(STRIDE))),
]);

const body = [
  ...doWhile([...step, ...set(ROW, add(get(ROW), constant(8 * TAPS_AT_A_TIME)))], isBelow(get(ROW), get(ROW_END))),
  ...storePair(get(OUT), SUMS.map(get).reduce(addPairs)),
];

const kernel = moduleOf([
  section(SECTION.type, [[TYPE.function, 5, ...new Array<number>(5).fill(TYPE.i32), 0]]),
  section(SECTION.function, [[0]]),
  section(SECTION.memory, [[0, 1]]),
  // The function as "f", and the memory as "m".
  section(SECTION.export, [
    [1, 0x66, 0, 0],
    [1, 0x6d, 2, 0],
  ]),
  section(SECTION.code, [[1, SUMS.length, TYPE.v128, ...body, 0x0b]]),
]);

export const { f: convolve, m: memory } = new wasm.Instance(kernel, {}).exports as { f: Convolve; m: WasmMemory };
