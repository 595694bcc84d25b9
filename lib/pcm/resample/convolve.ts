// The polyphase filter's inner loop, in WebAssembly, whose vectors make it several times faster than TypeScript can be.

import {
  assemble,
  constant,
  doWhile,
  get,
  increase,
  isBelow,
  loadVector,
  set,
  storeVector,
  vectorOperator,
} from '../../wasm/assembler';

/** Sums that are kept apart, so that each addition need not wait for the last. A row's length is a multiple of this. */
export const TAPS_AT_A_TIME = 4;

/**
 * Weighs two adjacent channels of interleaved doubles by one row of taps, and stores the two sums.
 * All are addresses, but for `stride`, the bytes in a frame.
 */
export type Convolve = (row: number, rowEnd: number, input: number, stride: number, out: number) => void;

// On pairs of doubles.
const add = vectorOperator(0xf0);
const multiply = vectorOperator(0xf2);
const LOAD_TWICE = 0x0a;

const [ROW, ROW_END, INPUT, STRIDE, OUT] = [0, 1, 2, 3, 4];
const SUMS = Array.from({ length: TAPS_AT_A_TIME }, (_, index) => OUT + 1 + index);

const step = SUMS.flatMap((sum, tap) => {
  const weight = vectorOperator(LOAD_TWICE, 0, 8 * tap)(get(ROW));
  return [...set(sum, add(get(sum), multiply(weight, loadVector(get(INPUT))))), ...increase(INPUT, get(STRIDE))];
});

const body = [
  ...doWhile([...step, ...increase(ROW, constant(8 * TAPS_AT_A_TIME))], isBelow(get(ROW), get(ROW_END))),
  ...storeVector(
    get(OUT),
    SUMS.map(get).reduce((a, b) => add(a, b)),
  ),
];

export const { call: convolve, memory } = assemble<Convolve>({ parameters: OUT + 1, locals: SUMS.length, body }, 1);
