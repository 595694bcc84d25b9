// s16 to and from what codecs work on, in WebAssembly, for its vectors: the first or last step of nearly every job.
// Each function returns false, and leaves the work to a plain loop, if its input is not of the usual kind or size, or if
// the system refuses WebAssembly its memory.

import {
  assemble,
  constant,
  doWhile,
  get,
  increase,
  isBelow,
  loadVector,
  storeVector,
  vectorOperator,
  type Code,
} from '../wasm/assembler';
import { PAGE_BYTES } from '../wasm/wasm';

/** A loop's memory has three areas of this size: interleaved s16, and two for planes or for one array of words. */
const AREA_BYTES = 32 * 1024;
const [SHORTS, LEFT, RIGHT, END] = [0, 1, 2, 3];

const floats = (value: number): Code =>
  vectorOperator(0x0c, ...new Uint8Array(new Float32Array(4).fill(value).buffer))();
const loadFourShorts = vectorOperator(0x03, 0, 0);
const shiftLeft = vectorOperator(0xab);
const shiftRight = vectorOperator(0xac);
const multiplyFloats = vectorOperator(0xe6);
const roundFloats = vectorOperator(0x6a);
const floatsToIntegers = vectorOperator(0xf8);
const integersToFloats = vectorOperator(0xfa);
const saturateToShorts = vectorOperator(0x85);
/** Picks bytes of its first operand: from four left samples and four right ones, to four frames. */
const alternate = vectorOperator(0x0d, 0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);

interface Loop {
  /** Goes over this many bytes of s16. */
  readonly run: (sizeInBytes: number) => void;
  readonly shorts: Buffer;
  readonly integers: Int32Array;
  readonly floats: Float32Array;
}

/** Where the right plane begins, in `integers` or `floats`. */
const RIGHT_INDEX = AREA_BYTES / 4;

/** A loop that is assembled on first use. Each `step` covers `stepBytes` of s16, and one vector of each plane. */
function lazyLoop(stepBytes: number, step: () => Code): () => Loop | undefined {
  let loop: Loop | 'refused' | undefined;

  function make(): Loop {
    const advance = [SHORTS, LEFT, RIGHT].flatMap((at) => increase(at, constant(at === SHORTS ? stepBytes : 16)));
    const body = doWhile([...step(), ...advance], isBelow(get(SHORTS), get(END)));
    const pages = Math.ceil((3 * AREA_BYTES) / PAGE_BYTES);
    const { call, memory } = assemble<(...addresses: number[]) => void>(
      { parameters: END + 1, locals: 0, body },
      pages,
    );
    return {
      run: (sizeInBytes) => call(0, AREA_BYTES, 2 * AREA_BYTES, sizeInBytes),
      shorts: Buffer.from(memory.buffer),
      integers: new Int32Array(memory.buffer, AREA_BYTES),
      floats: new Float32Array(memory.buffer, AREA_BYTES),
    };
  }
  return () => {
    try {
      loop ??= make();
    } catch {
      loop = 'refused';
    }
    return loop === 'refused' ? undefined : loop;
  };
}

function joining<Kind extends 'integers' | 'floats'>(
  kind: Kind,
  toIntegers: (samples: Code) => Code,
): (planes: readonly Loop[Kind][], out: Uint8Array) => boolean {
  const getLoop = lazyLoop(16, () => {
    const shorts = saturateToShorts(toIntegers(loadVector(get(LEFT))), toIntegers(loadVector(get(RIGHT))));
    return storeVector(get(SHORTS), alternate(shorts, floats(0)));
  });
  return (planes, out) => {
    const loop = planes.length === 2 && out.length <= AREA_BYTES && getLoop();
    if (!loop) return false;
    const frames = out.length / 4;
    for (let channel = 0; channel < 2; channel++) {
      const plane = planes[channel]!;
      loop[kind].set(plane.length === frames ? plane : plane.subarray(0, frames), channel * RIGHT_INDEX);
    }
    loop.run(out.length);
    // Here and below, fill is the one copy that is a plain memcpy even with memory that threads share.
    Buffer.from(out.buffer, out.byteOffset, out.length).fill(loop.shorts);
    return true;
  };
}

/** Fills `out` with s16 stereo, saturated. */
export const joinIntegers = joining('integers', (samples) => samples);

/** Likewise, where full scale is 1. Samples are rounded to nearest, and NaN is 0. */
export const joinFloats = joining('floats', (samples) =>
  floatsToIntegers(roundFloats(multiplyFloats(samples, floats(32768)))),
);

/** Runs a loop over `data`, if it can. */
function runOver(data: Uint8Array, getLoop: () => Loop | undefined): Loop | undefined {
  const loop = data.length > 0 && data.length <= AREA_BYTES ? getLoop() : undefined;
  loop?.shorts.fill(data, 0, data.length);
  loop?.run(data.length);
  return loop;
}

const splittingLoops = new Map<number, () => Loop | undefined>();

function splittingLoop(scale: number): () => Loop | undefined {
  const frames = loadVector(get(SHORTS));
  const highHalves = (words: Code): Code =>
    multiplyFloats(integersToFloats(shiftRight(words, constant(16))), floats(scale));
  return lazyLoop(16, () => [
    ...storeVector(get(LEFT), highHalves(shiftLeft(frames, constant(16)))),
    ...storeVector(get(RIGHT), highHalves(frames)),
  ]);
}

/** Spreads s16 stereo over two planes, with each sample times `scale`, a power of two. */
export function splitToFloats(data: Uint8Array, planes: readonly Float32Array[], scale: number): boolean {
  if (!splittingLoops.has(scale)) splittingLoops.set(scale, splittingLoop(scale));
  const loop = planes.length === 2 && runOver(data, splittingLoops.get(scale)!);
  if (!loop) return false;
  planes[0]!.set(loop.floats.subarray(0, data.length / 4));
  planes[1]!.set(loop.floats.subarray(RIGHT_INDEX, RIGHT_INDEX + data.length / 4));
  return true;
}

const wideningLoop = lazyLoop(8, () => storeVector(get(LEFT), loadFourShorts(get(SHORTS))));

/** Fills `out` from the first s16 samples of `data`. */
export function widenShorts(data: Uint8Array, out: Int32Array): boolean {
  const loop = runOver(data.subarray(0, 2 * out.length), wideningLoop);
  if (loop) out.set(loop.integers.subarray(0, out.length));
  return loop !== undefined;
}
