// LAME as a codec, whether it is the system's, or one of its ports.

import { eachPacket, type Codec } from '../../engine/codec';
import { frameBytes, type PcmFormat } from '../../pcm/format';
import { deinterleave } from '../../pcm/planar';

/** The most frames of PCM in one call. */
export const STEP_FRAMES = 1152;

/** Room for the output of one call, even when LAME resamples upward sixfold and has a reservoir to write out. */
export const ROOM_BYTES = 64 * 1024;

/** What it returns is valid until the next call. */
export interface LameEncoder {
  readonly fullScale: number;
  /** Room for the next frames of each channel. */
  planes(frames: number): readonly Float32Array[];
  encode(frames: number): Uint8Array;
  flush(): Uint8Array;
  close(): void;
}

export function encodingCodec(encoder: LameEncoder, format: PcmFormat): Codec {
  const width = frameBytes(format);
  return {
    feed(input, out) {
      for (const data of eachPacket(input)) {
        for (let at = 0; at < data.length; at += STEP_FRAMES * width) {
          const step = data.subarray(at, at + STEP_FRAMES * width);
          deinterleave(format, step, encoder.planes(step.length / width), encoder.fullScale);
          out.append(encoder.encode(step.length / width));
        }
      }
    },
    flush: (out) => out.append(encoder.flush()),
    close: () => encoder.close(),
  };
}
