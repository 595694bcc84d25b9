// The libopus in @evan/opus, instantiated directly: the package's entry point would load a prebuilt binary instead.
// It takes mono or stereo, in 16 bits.

import type { Codec } from '../../engine/codec';
import { instantiateStandalone, type Standalone } from '../../wasm/wasm';
import { interleaveFloats } from '../../pcm/planar';
import { FEED_FRAMES, MAX_PACKET_BYTES, type OpusEncoding } from './backends';
import { OPUS_RATE, plainLayout } from './head';
import { APPLICATION_AUDIO, encodingCodec, type PacketEncoder } from './packet-codec';

interface Exports extends Standalone {
  opus_encoder_get_size(channels: number): number;
  opus_encoder_init(encoder: number, rate: number, channels: number, application: number): number;
  opus_encoder_ctl_set(encoder: number, request: number, value: number): number;
  opus_encoder_ctl_get(encoder: number, request: number): number;
  opus_encode(encoder: number, samples: number, frames: number, out: number, room: number): number;
}

function check(status: number): number {
  if (status < 0) throw new Error(`@evan/opus failed, with status ${status}`);
  return status;
}

export function open(settings: OpusEncoding): Codec {
  const { channels } = settings;
  const wasm = instantiateStandalone<Exports>(require.resolve('@evan/opus/wasm/simd.wasm'));
  const handle = wasm.malloc(wasm.opus_encoder_get_size(channels));
  const input = wasm.malloc(FEED_FRAMES * channels * 2);
  const output = wasm.malloc(MAX_PACKET_BYTES);
  check(wasm.opus_encoder_init(handle, OPUS_RATE, channels, APPLICATION_AUDIO));
  const encoder: PacketEncoder = {
    ...plainLayout(channels),
    set: (request, value) => void check(wasm.opus_encoder_ctl_set(handle, request, value)),
    get: (request) => check(wasm.opus_encoder_ctl_get(handle, request)),
    encode(samples, frames, out) {
      const floats = new Float32Array(samples.buffer, samples.byteOffset, frames * channels);
      interleaveFloats([floats], 16, new Uint8Array(wasm.memory.buffer, input, floats.length * 2));
      const size = check(wasm.opus_encode(handle, input, frames, output, MAX_PACKET_BYTES));
      out.set(new Uint8Array(wasm.memory.buffer, output, size));
      return size;
    },
    close: () => undefined,
  };
  return encodingCodec(encoder, settings);
}
