// The vector loops of meter.wat. All meters of a thread share them, so each copies in what it needs for a call.

import { loadWat, type WasmMemory } from '../wasm/wasm';

/** The most frames in one call. The memory holds that many of 64 channels, and the true-peak filter's history. */
export const MAX_FRAMES = 2048;

/** Positions and counts are in samples. meter.wat says what each does. */
interface Exports {
  readonly memory: WasmMemory;
  peak(count: number): number;
  energy(count: number): number;
  weightedEnergy(count: number, channels: number): number;
  sharpestBend(from: number, to: number, channels: number): number;
  highestBetween(from: number, to: number, channels: number, least: number, peak: number): number;
}

interface MeterLoops {
  readonly run: Exports;
  readonly filter: Float64Array;
  readonly taps: Float64Array;
  readonly samples: Float64Array;
  /** Copies finite samples in at position `at`, and returns the position of their end. */
  readonly load: (samples: Float64Array, at?: number) => number;
}

let loops: MeterLoops | undefined;

function loadLoops(): MeterLoops {
  const run = loadWat<Exports>(`${__dirname}/meter`);
  const { buffer } = run.memory;
  const samples = new Float64Array(buffer, 0x2000);
  return {
    run,
    filter: new Float64Array(buffer),
    taps: new Float64Array(buffer, 0x1000),
    samples,
    load(given, at = 0) {
      samples.set(given, at);
      // The last vector of an odd count takes in one sample more.
      samples[at + given.length] = 0;
      return at + given.length;
    },
  };
}

export const meterLoops = (): MeterLoops => (loops ??= loadLoops());
