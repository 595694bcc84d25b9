// loops.wat, and the arrays in its memory. Loading this fails where the system refuses WebAssembly its memory.

import { loadWat, type WasmMemory } from '../../../wasm/wasm';

export const BLOCK_FRAMES = 4096;
export const MAX_ORDER = 12;
export const MAX_PARTITION_ORDER = 5;

/** What a pair of channels can be coded as. Arrays that hold a value for each have them side by side, in this order. */
export const SIGNAL = { left: 0, right: 1, mid: 2, side: 3 } as const;

interface Loops {
  readonly memory: WasmMemory;
  applyWindow(frames: number): void;
  correlate(frames: number): void;
  extract(frames: number, signal: number, shift: number): void;
  sumDifferences(frames: number): void;
  predict(frames: number, order: number, shift: number, outAddress: number): void;
  sumPartitions(address: number, partitionFrames: number, count: number): void;
  put(value: number, bits: number): void;
  putRice(fromAddress: number, toAddress: number, parameter: number): void;
  finish(): number;
}

export const loops = loadWat<Loops>(`${__dirname}/loops`);
const { buffer } = loops.memory;

export const oredSamples = new Int32Array(buffer, 0x10, 4);
/** Four sums for each fixed predictor. */
export const differenceSums = new Uint32Array(buffer, 0x20, 4 * 5);
export const signalEnergies = new Float32Array(buffer, 0x70, 4);
export const coefficients = new Int32Array(buffer, 0x80, MAX_ORDER);
/** For each lag, the four signals. The sums of the latest stretch, as floats, are at 0x100. */
export const stepCorrelations = new Float64Array(buffer, 0x200, 4 * MAX_ORDER);
export const partitionSums = new Float32Array(buffer, 0x400, 1 << MAX_PARTITION_ORDER);
export const window = new Float32Array(buffer, 0x1000, BLOCK_FRAMES);
export const pcm = Buffer.from(buffer, 0x5100, 4 * BLOCK_FRAMES);
/** Zeros lie before these, and before the steps of the four signals at 0x14100. */
export const samples = new Int32Array(buffer, 0x9400, BLOCK_FRAMES);
/** Room for the residuals of two predictors, so that they can be compared. */
export const RESIDUALS_ADDRESS = { fitted: 0xd800, fixed: 0x25000 } as const;
/** No frame comes near this size, since a subframe is stored plain if its codes would be longer. */
export const coded = Buffer.from(buffer, 0x38000, 0x8000);
