// A conversion that resamples, as a codec, so that runs of it can go to other threads.

import type { Codec } from '../../engine/codec';
import { ByteBuffer } from '../../io/byte-buffer';
import { loadModule } from '../../base/lazy';
import {
  Converter,
  LOUDEST_TO_RESAMPLE,
  packedBits,
  resamplesPacked,
  resamplingOf,
  stepFrames,
  type Conversion,
} from '../converter';
import { frameBytes } from '../format';
import { floatsToShorts, tameSamples } from '../samples';
import { narrowFloatsHalvesUp, tamedFloats } from '../shorts';
import { resampledLength, type PackedResampler, type ResamplerAdapter } from './resampler';

/** The most input in one call, which is little enough to stay in the processor's cache. */
const STEP_SAMPLES = 8192;

/** The usual types go through a back end that can take them as they are, which spares passes over every sample. */
function packedCodec(resampler: PackedResampler, { from, to }: Conversion): Codec {
  const stepBytes = stepFrames(from, to, STEP_SAMPLES) * frameBytes(from);
  const copy = new ByteBuffer();
  let inBytes = 0;
  let outBytes = 0;

  /** The step as a back end can take it: aligned, and with no absurd floats. */
  function prepared(step: Uint8Array): Uint8Array {
    if (from.encoding !== 'float' && step.byteOffset % 2 === 0) return step;
    const tamed = from.encoding === 'float' && tamedFloats(step, LOUDEST_TO_RESAMPLE);
    if (tamed) return tamed;
    copy.clear();
    copy.append(step);
    if (from.encoding === 'float') tameSamples(new Float32Array(copy.storage, 0, step.length / 4), LOUDEST_TO_RESAMPLE);
    return copy.bytes;
  }

  function resample(data: Uint8Array, out: ByteBuffer): void {
    const floats = resampler.process(data);
    if (to.encoding === 'float') return out.append(new Uint8Array(floats.buffer, 0, floats.byteLength));
    const room = out.extend(2 * floats.length);
    if (narrowFloatsHalvesUp(floats, room)) return;
    floatsToShorts(floats, new Int16Array(room.buffer, room.byteOffset, floats.length));
  }
  return {
    feed({ data }, out) {
      const start = out.length;
      for (let at = 0; at < data.length; at += stepBytes) resample(prepared(data.subarray(at, at + stepBytes)), out);
      inBytes += data.length;
      outBytes += out.length - start;
    },
    flush(out) {
      const end =
        out.length + resampledLength(inBytes / frameBytes(from), from.rate, to.rate) * frameBytes(to) - outBytes;
      while (out.length < end) resample(Buffer.alloc(stepBytes), out);
      out.length = end;
    },
    close: () => resampler.close(),
  };
}

export function open(conversion: Conversion): Codec {
  if (resamplesPacked(conversion)) {
    const { from, to, quality, resampler } = conversion;
    const { createPacked } = loadModule<ResamplerAdapter>(resampler!);
    return packedCodec(createPacked!(resamplingOf(from, to, quality), packedBits(from)!), conversion);
  }
  const converter = new Converter(conversion);
  return {
    feed: ({ data }, out) => converter.push(data, out),
    flush: (out) => converter.end(out),
    close: () => converter.close(),
  };
}
