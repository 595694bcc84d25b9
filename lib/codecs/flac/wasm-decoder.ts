// @wasm-audio-decoders/flac. Its own parser loses frames, so we call the frame decoder beneath it.

import type { Codec } from '../../engine/codec';
import { Instances } from '../../wasm/instances';
import type { HeapArray } from '../../wasm/wasm';
import { loadModule } from '../../base/lazy';
import type { FlacDecoding } from './decoders';
import { decodingCodec, type FrameDecoder } from './frame-codec';
import { withStereoDecoder } from './stereo';

interface Exports {
  readonly HEAP: ArrayBuffer;
  malloc(sizeInBytes: number): number;
  free(pointer: number): void;
  create_decoder(...outputs: number[]): number;
  destroy_decoder(decoder: number): void;
  decode_frame(decoder: number, input: number, sizeInBytes: number): void;
}

/** The decoder's output variables, in the order that `create_decoder` takes them. */
// prettier-ignore
const OUTPUTS = [
  '_channels', '_sampleRate', '_bitsPerSample', '_samplesDecoded', '_outputBufferPtr', '_outputBufferLen',
  '_errorStringPtr', '_stateStringPtr',
] as const;

type Internals = Record<(typeof OUTPUTS)[number], HeapArray<Uint32Array>> & {
  readonly _common: { readonly wasm: Exports };
  _decoder: number;
};

const { FLACDecoder } = loadModule<{ FLACDecoder: new () => { ready: Promise<void>; _decoder: Internals } }>(
  '@wasm-audio-decoders/flac',
);

const instances = new Instances(async () => {
  const wrapper = new FLACDecoder();
  await wrapper.ready;
  return wrapper._decoder;
});

function restart(decoder: Internals): void {
  const { wasm } = decoder._common;
  wasm.destroy_decoder(decoder._decoder);
  for (const name of OUTPUTS) decoder[name].buf[0] = 0;
  decoder._decoder = wasm.create_decoder(...OUTPUTS.map((name) => decoder[name].ptr));
}

const ROUNDER = 2 ** 52 + 2 ** 51;

/** The package divides by the highest sample. `integers` is the same memory as `floats`. */
function restoreIntegers(floats: Float32Array, highest: number, integers: Int32Array): void {
  for (let i = 0; i < floats.length; i++) integers[i] = floats[i]! * highest + ROUNDER - ROUNDER;
}

export async function open(settings: FlacDecoding): Promise<Codec> {
  const internals = await instances.borrow();
  const { wasm } = internals._common;
  const heap = new Uint8Array(wasm.HEAP);
  const hasText = ({ buf }: HeapArray<Uint32Array>): boolean => buf[0] !== 0 && heap[buf[0]!] !== 0;
  restart(internals);
  const decoder: FrameDecoder = {
    decode(frame, take) {
      // The decoder frees the input, and we the output.
      const input = wasm.malloc(frame.length);
      heap.set(frame, input);
      wasm.decode_frame(internals._decoder, input, frame.length);
      const [frames, output] = [internals._samplesDecoded.buf[0]!, internals._outputBufferPtr.buf[0]!];
      const isSound = frames > 0 && !hasText(internals._errorStringPtr) && !hasText(internals._stateStringPtr);
      if (isSound) {
        const integers = new Int32Array(wasm.HEAP, output, frames * settings.channels);
        restoreIntegers(new Float32Array(wasm.HEAP, output, integers.length), 2 ** (settings.bits - 1) - 1, integers);
        take(
          Array.from({ length: settings.channels }, (_, channel) => integers.subarray(channel * frames)),
          frames,
        );
      }
      if (frames > 0) wasm.free(output);
      internals._samplesDecoded.buf[0] = internals._outputBufferLen.buf[0] = 0;
      if (!isSound) restart(internals);
    },
    close: () => instances.giveBack(internals),
  };
  return withStereoDecoder(decodingCodec(decoder, settings), settings);
}
