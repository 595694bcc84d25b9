// @wasm-audio-decoders/ogg-vorbis. Its Ogg layer gets chains and trimming wrong, so we call the packet decoder beneath it.

import { eachPacket, type Codec } from '../codec/codec';
import { Instances } from '../codec/instances';
import type { HeapArray } from '../codec/wasm';
import { loadModule } from '../lazy';
import { interleaveFloats } from '../pcm/planar';
import type { VorbisDecoding } from './backends';

interface Internals {
  readonly _common: { readonly wasm: { readonly HEAP: ArrayBuffer; decode_packets(decoder: number): void } };
  readonly _decoder: number;
  readonly _input: HeapArray<Uint8Array>;
  readonly _inputLen: HeapArray<Uint32Array>;
  readonly _outputBufferPtr: HeapArray<Uint32Array>;
  readonly _samplesDecoded: HeapArray<Uint32Array>;
  readonly _errorsLength: HeapArray<Int32Array>;
  sendSetupHeader(packet: Uint8Array): void;
  initDsp(): void;
}

const { OggVorbisDecoder } = loadModule<{ OggVorbisDecoder: new () => { ready: Promise<void>; _decoder: Internals } }>(
  '@wasm-audio-decoders/ogg-vorbis',
);

async function create({ identification, setup }: VorbisDecoding): Promise<Internals> {
  const wrapper = new OggVorbisDecoder();
  await wrapper.ready;
  const decoder = wrapper._decoder;
  decoder._errorsLength.buf[0] = 0;
  decoder.sendSetupHeader(identification);
  decoder.sendSetupHeader(setup);
  if (decoder._errorsLength.buf[0] !== 0) throw new Error('@wasm-audio-decoders/ogg-vorbis refuses the headers');
  decoder.initDsp();
  return decoder;
}

/** A decoder serves one set of headers, but any number of runs. */
let kept: { readonly headers: Buffer; readonly instances: Instances<Internals> } | undefined;

export async function open(settings: VorbisDecoding): Promise<Codec> {
  const { identification, setup, order, bits } = settings;
  const headers = Buffer.concat([identification, setup]);
  if (!kept?.headers.equals(headers)) kept = { headers, instances: new Instances(() => create(settings)) };
  const { instances } = kept;
  const decoder = await instances.borrow();
  const { wasm } = decoder._common;
  const pointers = new Uint32Array(wasm.HEAP);
  let isFresh = true;
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        // No valid packet comes near the size of the package's buffer, but for padding at its end.
        decoder._input.buf.set(packet.subarray(0, decoder._input.len));
        decoder._inputLen.buf[0] = Math.min(packet.length, decoder._input.len);
        decoder._errorsLength.buf[0] = decoder._samplesDecoded.buf[0] = 0;
        wasm.decode_packets(decoder._decoder);
        // What the first packet gives is its overlap with some other run.
        const frames = isFresh || decoder._errorsLength.buf[0] !== 0 ? 0 : decoder._samplesDecoded.buf[0];
        const room = out.newPacket((frames * order.length * bits) / 8);
        const first = decoder._outputBufferPtr.buf[0]! / 4;
        if (frames > 0)
          interleaveFloats(
            order.map((plane) => new Float32Array(wasm.HEAP, pointers[first + plane], frames)),
            bits,
            room,
          );
        isFresh &&= decoder._errorsLength.buf[0] !== 0;
      }
    },
    close: () => instances.giveBack(decoder),
  };
}
