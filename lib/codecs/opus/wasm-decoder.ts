// opus-decoder. Its `decodeFrame` copies, prints, and has too little room for a large packet, so we call the export beneath.
// It is pinned at 0.7.1. Later builds have a stack of 64 KiB, which overflows where a stream goes from CELT to SILK with
// no overlap; and from 0.7.9 they approximate, and stray 3 LSB from libopus.

import { eachPacket, type Codec } from '../../engine/codec';
import type { HeapArray } from '../../wasm/wasm';
import { loadModule } from '../../base/lazy';
import { interleaveFloats } from '../../pcm/planar';
import type { OpusDecoding } from './backends';

interface Exports {
  readonly HEAP: ArrayBuffer;
  malloc(sizeInBytes: number): number;
  free(pointer: number): void;
  opus_frame_decode_float_deinterleaved(decoder: number, packet: number, sizeInBytes: number, out: number): number;
}

interface Internals {
  readonly ready: Promise<void>;
  readonly _common: { readonly wasm: Exports };
  readonly _decoder: number;
  readonly _output: HeapArray<Float32Array>;
}

/** As it loads in a worker thread, one of the package's own dependencies throws unless that thread was given data. */
function loadPackage(): { OpusDecoder: new (options: object) => Internals } {
  const threads = loadModule<{ workerData: unknown }>('node:worker_threads');
  const { workerData } = threads;
  threads.workerData = {};
  try {
    return loadModule('opus-decoder');
  } finally {
    threads.workerData = workerData;
  }
}

const { OpusDecoder } = loadPackage();

export async function open({ streams, coupledStreams, mapping, gain, bits }: OpusDecoding): Promise<Codec> {
  const channels = mapping.length;
  const decoder = new OpusDecoder({
    channels,
    streamCount: streams,
    coupledStreamCount: coupledStreams,
    channelMappingTable: mapping,
  });
  await decoder.ready;
  const { _common, _output } = decoder;
  const { wasm } = _common;

  function decode(packet: Uint8Array): number {
    const input = wasm.malloc(packet.length);
    if (!input) return 0;
    new Uint8Array(wasm.HEAP, input).set(packet);
    const frames = wasm.opus_frame_decode_float_deinterleaved(decoder._decoder, input, packet.length, _output.ptr);
    wasm.free(input);
    return Math.max(0, frames);
  }
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const frames = decode(packet);
        const planes = mapping.map((_, channel) => _output.buf.subarray(channel * frames));
        interleaveFloats(planes, bits, out.newPacket((frames * channels * bits) / 8), gain);
      }
    },
    close: () => undefined,
  };
}
