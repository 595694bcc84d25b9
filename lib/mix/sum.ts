import { loadWat, PAGE_BYTES, type WasmMemory } from '../wasm/wasm';
import type { Gain } from './gain';

const SHORT_SCALE = 1 / 32768;

/** The vector loop goes four samples at a time, and so up to three past the end. */
const OVERRUN = 3;

interface VectorLoop {
  readonly memory: WasmMemory;
  addShorts(sumAddress: number, shortsAddress: number, count: number, factor: number): void;
}

function loadVectorLoop(sizeInBytes: number): VectorLoop | undefined {
  try {
    const loop = loadWat<VectorLoop>(`${__dirname}/sum`);
    loop.memory.grow(Math.ceil(sizeInBytes / PAGE_BYTES));
    return loop;
  } catch {
    // The system may refuse WebAssembly its memory. The plain loop gives the same results.
    return undefined;
  }
}

/** A piece of the mix as it is added up, in doubles, where full scale is 1. Integer samples add up exactly. */
export class Sum {
  private readonly doubles: Float64Array;
  private readonly shorts: Int16Array;
  private readonly vectors: VectorLoop | undefined;

  constructor(
    maxFrames: number,
    private readonly channels: number,
  ) {
    const count = maxFrames * channels + OVERRUN;
    const sizeInBytes = count * (Float64Array.BYTES_PER_ELEMENT + Int16Array.BYTES_PER_ELEMENT);
    this.vectors = loadVectorLoop(sizeInBytes);
    const storage = this.vectors?.memory.buffer ?? new ArrayBuffer(sizeInBytes);
    this.doubles = new Float64Array(storage, 0, count);
    this.shorts = new Int16Array(storage, this.doubles.byteLength, count);
  }

  /** Starts a piece of silence, and returns its samples. */
  begin(frames: number): Float64Array {
    return this.doubles.subarray(0, frames * this.channels).fill(0);
  }

  /** Adds whole frames, times the gain, from the start of the piece on. */
  add(samples: Int16Array | Float64Array, gain: Gain): void {
    const { doubles, shorts, vectors } = this;
    const isShort = samples instanceof Int16Array;
    const [count, scale] = [samples.length, isShort ? SHORT_SCALE : 1];
    let i = 0;
    while (i < count && gain.isRamping) {
      for (const factor = scale * gain.next(), end = i + this.channels; i < end; i++)
        doubles[i]! += samples[i]! * factor;
    }
    const factor = scale * gain.factor;
    if (isShort && vectors && i === 0) {
      shorts.set(samples);
      for (let past = count; past < count + OVERRUN; past++) shorts[past] = 0;
      vectors.addShorts(0, shorts.byteOffset, count, factor);
    } else for (; i < count; i++) doubles[i]! += samples[i]! * factor;
  }
}
