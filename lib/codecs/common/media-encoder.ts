// The LAME and the libvorbis in wasm-media-encoders, which have one interface. The package's JavaScript refuses
// bitrates that they can do, so we call them directly.

import { Instances } from '../../wasm/instances';
import { instantiateStandalone, type Standalone } from '../../wasm/wasm';

interface Exports extends Standalone {
  free(pointer: number): void;
  enc_init(parameters: number): number;
  enc_get_pcm(encoder: number, frames: number): number;
  enc_encode(encoder: number, frames: number): number;
  enc_flush(encoder: number): number;
  enc_get_out_buf(encoder: number): number;
  enc_free(encoder: number): void;
}

const load = (name: string): Instances<Exports> =>
  new Instances(() =>
    Promise.resolve(instantiateStandalone<Exports>(require.resolve(`wasm-media-encoders/wasm/${name}`))),
  );

const instances = { mp3: load('mp3'), ogg: load('ogg') };

/** A float among the parameters, as the word that holds it. */
export const floatWord = (value: number): number => new Int32Array(Float32Array.of(value).buffer)[0]!;

/** What it returns is a view of its memory, valid until the next call. */
export interface MediaEncoder {
  /** Room for the next frames of each channel, where full scale is 1. */
  planes(frames: number): Float32Array[];
  encode(frames: number): Uint8Array;
  flush(): Uint8Array;
  close(): void;
}

export async function openMediaEncoder(
  codec: keyof typeof instances,
  channels: number,
  rate: number,
  parameters: readonly number[],
): Promise<MediaEncoder> {
  const wasm = await instances[codec].borrow();
  const words = [channels, rate, ...parameters];
  const address = wasm.malloc(4 * words.length);
  new Int32Array(wasm.memory.buffer, address).set(words);
  const encoder = wasm.enc_init(address);
  wasm.free(address);
  if (!encoder) throw new Error('wasm-media-encoders refuses the settings');

  function output(sizeInBytes: number): Uint8Array {
    if (sizeInBytes < 0) throw new Error(`wasm-media-encoders failed, with status ${sizeInBytes}`);
    return new Uint8Array(wasm.memory.buffer, wasm.enc_get_out_buf(encoder), sizeInBytes);
  }
  return {
    planes(frames) {
      const pointers = wasm.enc_get_pcm(encoder, frames);
      const { buffer } = wasm.memory;
      return Array.from(
        new Uint32Array(buffer, pointers, channels),
        (plane) => new Float32Array(buffer, plane, frames),
      );
    },
    encode: (frames) => output(wasm.enc_encode(encoder, frames)),
    flush: () => output(wasm.enc_flush(encoder)),
    close() {
      wasm.enc_free(encoder);
      instances[codec].giveBack(wasm);
    },
  };
}
