// The libFLAC 1.3.4 in libflacjs, instantiated without the package's JavaScript, which does not load on Node 20,
// corrupts 20-bit audio and swallows exceptions. The numbers here are those that it would have used.

import { functionPointer, instantiate, PAGE_BYTES, unexpectedCall, wasm, type CallbackType } from '../../wasm/wasm';

const HEAP_TOP_ADDRESS = 14176;
const HEAP_BASE = 5257216;
const TABLE_ENTRIES = 22;
const MAX_CALLBACKS = 5;

export const memory = new wasm.Memory({ initial: 256, maximum: 32768 });
const table = new wasm.Table({ initial: TABLE_ENTRIES, maximum: TABLE_ENTRIES + MAX_CALLBACKS, element: 'anyfunc' });

function growTo(sizeInBytes: number): number {
  memory.grow(Math.ceil(((sizeInBytes >>> 0) - memory.buffer.byteLength) / PAGE_BYTES));
  return 1;
}

const exported = instantiate<Record<string, ((...words: number[]) => number) | undefined>>(
  require.resolve('libflacjs/dist/libflac.wasm.wasm'),
  {
    env: {
      memory,
      table,
      emscripten_resize_heap: growTo,
      emscripten_memcpy_big: (to: number, from: number, count: number) =>
        void new Uint8Array(memory.buffer).copyWithin(to, from, from + count),
      round: (value: number) => Math.sign(value) * Math.round(Math.abs(value)),
      setTempRet0: unexpectedCall,
    },
    wasi_snapshot_preview1: new Proxy({}, { get: () => unexpectedCall }),
  },
);

export function func(name: string): (...words: number[]) => number {
  const found = exported[name];
  if (!found) throw new Error(`the internals of libflacjs have moved: there is no ${name}`);
  return found;
}

export const callback = (call: (...words: number[]) => unknown, type: CallbackType): number =>
  functionPointer(table, call, type);

export const wordsAt = (address: number, count: number): Int32Array => new Int32Array(memory.buffer, address, count);

wordsAt(HEAP_TOP_ADDRESS, 1)[0] = HEAP_BASE;
func('__wasm_call_ctors')();
