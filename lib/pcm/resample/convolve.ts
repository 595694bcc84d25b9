// The polyphase filter's inner loop is in convolve.wat, whose vectors make it several times faster than TypeScript.

import { loadWat, type WasmMemory } from '../../wasm/wasm';

/** The taps in one turn of the loop. A row's length is a multiple of this. */
export const TAPS_AT_A_TIME = 4;

/**
 * Weighs two adjacent channels of interleaved doubles by one row of taps, and stores the two sums.
 * All are addresses, but for `stride`, the bytes in a frame.
 */
type Convolve = (row: number, rowEnd: number, input: number, stride: number, out: number) => void;

export const { convolve, memory } = loadWat<{ convolve: Convolve; memory: WasmMemory }>(`${__dirname}/convolve`);
