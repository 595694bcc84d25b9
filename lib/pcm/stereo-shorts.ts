// Two planes to interleaved s16, the last step of nearly every decoding, in WebAssembly: four frames at a time.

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
} from '../codec/assembler';
import { PAGE_BYTES } from '../codec/wasm';

/** Samples are rounded to nearest and saturated, and NaN is 0. */
type Interleave<Plane> = (left: Plane, right: Plane, out: Uint8Array) => void;

const MAX_FRAMES = 8192;

const PLANE_BYTES = 4 * MAX_FRAMES;
const [LEFT, RIGHT, END] = [0, 1, 2];

const fullScale = vectorOperator(0x0c, ...new Uint8Array(new Float32Array(4).fill(32768).buffer))();
const multiplyFloats = vectorOperator(0xe6);
const roundFloats = vectorOperator(0x6a);
const floatsToIntegers = vectorOperator(0xf8);
const saturateToShorts = vectorOperator(0x85);
/** Picks bytes of its first operand: from four left samples and four right ones, to four frames. */
const alternate = vectorOperator(0x0d, 0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);

/** The frames take the place of the left plane. */
function interleaver<Plane extends Int32Array | Float32Array>(
  View: new (buffer: ArrayBuffer) => Plane,
  toIntegers: (samples: Code) => Code,
): Interleave<Plane> {
  const shorts = saturateToShorts(toIntegers(loadVector(get(LEFT))), toIntegers(loadVector(get(RIGHT))));
  const step = [
    ...storeVector(get(LEFT), alternate(shorts, fullScale)),
    ...increase(LEFT, constant(16)),
    ...increase(RIGHT, constant(16)),
  ];
  const kernel = { parameters: END + 1, locals: 0, body: doWhile(step, isBelow(get(LEFT), get(END))) };
  const { call, memory } = assemble<(left: number, right: number, end: number) => void>(
    kernel,
    (2 * PLANE_BYTES) / PAGE_BYTES,
  );
  const [samples, bytes] = [new View(memory.buffer), Buffer.from(memory.buffer)];
  return (left, right, out) => {
    const frames = out.length / 4;
    samples.set(left.length === frames ? left : left.subarray(0, frames));
    samples.set(right.length === frames ? right : right.subarray(0, frames), MAX_FRAMES);
    call(0, PLANE_BYTES, out.length);
    // The one copy that is a plain memcpy even to memory that threads share.
    Buffer.from(out.buffer, out.byteOffset, out.length).fill(bytes);
  };
}

/** Fills `out` and returns true, if the planes are two and short enough, and the system grants WebAssembly its memory. */
type Attempt<Plane> = (planes: readonly Plane[], out: Uint8Array) => boolean;

function attempting<Plane>(make: () => Interleave<Plane>): Attempt<Plane> {
  let interleave: Interleave<Plane> | 'refused' | undefined;
  return (planes, out) => {
    if (planes.length !== 2 || out.length > PLANE_BYTES) return false;
    try {
      interleave ??= make();
    } catch {
      interleave = 'refused';
    }
    if (interleave === 'refused') return false;
    interleave(planes[0]!, planes[1]!, out);
    return true;
  };
}

export const stereoIntegers = attempting(() => interleaver<Int32Array>(Int32Array, (samples) => samples));

export const stereoFloats = attempting(() =>
  interleaver<Float32Array>(Float32Array, (samples) =>
    floatsToIntegers(roundFloats(multiplyFloats(samples, fullScale))),
  ),
);
