// libFLAC as a codec, whether it is the system's or the one in libflacjs.

import { eachPacket, type Codec } from '../../engine/codec';
import { frameBytes, sampleBytes, signed } from '../../pcm/format';
import { readIntegers } from '../../pcm/integers';
import { interleaveIntegers } from '../../pcm/planar';
import { widenShorts } from '../../pcm/shorts';
import type { FlacDecoding } from './decoders';
import type { FlacEncoding } from './encoders';

export interface FrameDecoder {
  /** Calls `take` once, or not at all if the frame cannot be decoded. */
  decode(frame: Uint8Array, take: (planes: Int32Array[], frames: number) => void): void;
  close(): void;
}

export interface FrameEncoder {
  encode(samples: Int32Array, take: (frame: Uint8Array) => void): void;
  finish(take: (frame: Uint8Array) => void): void;
  close(): void;
}

export function decodingCodec(decoder: FrameDecoder, { bits }: FlacDecoding): Codec {
  const width = sampleBytes(signed(bits));
  return {
    feed(input, out) {
      const take = (planes: Int32Array[], frames: number): void =>
        interleaveIntegers(planes, frames, width, out.newPacket(frames * planes.length * width));
      for (const frame of eachPacket(input)) {
        const count = out.sizes.length;
        decoder.decode(frame, take);
        if (out.sizes.length === count) out.newPacket(0);
      }
    },
    close: () => decoder.close(),
  };
}

/** The most frames in one call of `encode`, which keeps their 32-bit form in the processor's cache. */
export const STEP_FRAMES = 4096;

export function encodingCodec(encoder: FrameEncoder, { bits, channels }: FlacEncoding): Codec {
  const format = { ...signed(bits), channels, rate: 0 };
  const samples = new Int32Array(STEP_FRAMES * channels);
  return {
    feed({ data }, out) {
      for (let at = 0; at < data.length; at += STEP_FRAMES * frameBytes(format)) {
        const step = samples.subarray(0, (data.length - at) / sampleBytes(format));
        const bytes = data.subarray(at);
        if (bits !== 16 || !widenShorts(bytes, step)) readIntegers(format, bytes, step);
        encoder.encode(step, (frame) => out.addPacket(frame));
      }
    },
    flush: (out) => encoder.finish((frame) => out.addPacket(frame)),
    close: () => encoder.close(),
  };
}
