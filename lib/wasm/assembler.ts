// Assembles our few WebAssembly loops, which are short enough to spare the build a compiler.
// An expression is the bytes of its operands, and then those of its operator.

import { moduleOf, SECTION, section, TYPE, wasm, type WasmMemory } from './wasm';

export type Code = readonly number[];

export const get = (local: number): Code => [0x20, local];
export const set = (local: number, value: Code): Code => [...value, 0x21, local];
/** Under 64. */
export const constant = (small: number): Code => [0x41, small];
export const increase = (local: number, by: Code): Code => set(local, [...get(local), ...by, 0x6a]);
export const isBelow = (a: Code, b: Code): Code => [...a, ...b, 0x49];
export const doWhile = (body: Code, condition: Code): Code => [0x03, 0x40, ...body, ...condition, 0x0d, 0, 0x0b];

/** An operator on vectors of 128 bits, by its number in the specification, with any bytes that follow it. */
export function vectorOperator(number: number, ...immediates: number[]): (...operands: Code[]) => Code {
  return (...operands) => [...operands.flat(), 0xfd, ...(number < 0x80 ? [number] : [number, 1]), ...immediates];
}

// A load or a store is followed by its alignment, as a power of two, and its offset.
export const loadVector = vectorOperator(0x00, 0, 0);
export const storeVector = vectorOperator(0x0b, 0, 0);

export interface Kernel {
  /** All are 32-bit integers. */
  readonly parameters: number;
  /** Vectors that come after the parameters, and start at 0. */
  readonly locals: number;
  readonly body: Code;
}

/** A function that returns nothing, and the memory that it works on, which starts as `pages` and may grow. */
export function assemble<Call>(
  { parameters, locals, body }: Kernel,
  pages: number,
): { call: Call; memory: WasmMemory } {
  const kernel = moduleOf([
    section(SECTION.type, [[TYPE.function, parameters, ...new Array<number>(parameters).fill(TYPE.i32), 0]]),
    section(SECTION.function, [[0]]),
    section(SECTION.memory, [[0, pages]]),
    // The function as "f", and the memory as "m".
    section(SECTION.export, [
      [1, 0x66, 0, 0],
      [1, 0x6d, 2, 0],
    ]),
    section(SECTION.code, [[1, locals, TYPE.v128, ...body, 0x0b]]),
  ]);
  const { f, m } = new wasm.Instance(kernel, {}).exports as { f: Call; m: WasmMemory };
  return { call: f, memory: m };
}
