// Audio that lies in a container as units of one size: PCM frames, or ADPCM blocks. WAV, AU and AIFF all end here.

import { ByteBuffer } from '../io/byte-buffer';
import type { ByteSource } from '../io/source';
import { Converter, planConversion } from '../pcm/converter';
import { frameBytes, sampleBytes, signed, type Block, type PcmFormat } from '../pcm/format';
import { swapBytes } from '../pcm/integers';
import { clockTime } from '../base/text';
import { emptyBlock, skippedBlock, type DecodeContext } from './context';

export interface Storage {
  /** Of the audio once unpacked. */
  readonly format: PcmFormat;
  readonly unitBytes: number;
  readonly unitFrames: number;
  /** Takes whole units, or a last partial one, and may change them. The result lasts until the next call. */
  readonly unpack?: (units: Buffer) => Uint8Array;
}

export interface Extent {
  /** Infinity if the audio runs to the end of the stream. */
  readonly sizeInBytes: number;
  /** The stream may end sooner without being damaged. */
  readonly isPlaceholder: boolean;
  /** Where a last unit is only partly audio. */
  readonly totalFrames?: number;
}

export const TO_THE_END: Extent = { sizeInBytes: Infinity, isPlaceholder: true };

export const plainStorage = (format: PcmFormat): Storage => ({ format, unitBytes: frameBytes(format), unitFrames: 1 });

/** Floats in either byte order; the library's are little-endian. */
export function floatStorage(format: PcmFormat, bigEndian: boolean): Storage {
  const unpack = (units: Buffer): Buffer => {
    swapBytes(units, sampleBytes(format));
    return units;
  };
  return { ...plainStorage(format), unpack: bigEndian ? unpack : undefined };
}

/** Signed samples that take `bits` of a wider slot, at its high or its low end. At most 32 bits of them are kept. */
export function slottedStorage(shape: PcmFormat, slotBytes: number, bits: number, end: 'high' | 'low'): Storage {
  const format = { ...shape, ...signed(Math.min(bits, 32), shape.bigEndian) };
  const keptBytes = end === 'high' ? Math.min(slotBytes, 4) : sampleBytes(format);
  const first = (end === 'high') === shape.bigEndian ? 0 : slotBytes - keptBytes;
  const kept = end === 'high' ? { ...shape, bits: keptBytes * 8 } : format;
  const converter = new Converter(planConversion(kept, format));
  const unitBytes = slotBytes * shape.channels;
  const out = new ByteBuffer();

  function unpack(units: Buffer): Uint8Array {
    const samples = Math.floor(units.length / unitBytes) * shape.channels;
    for (let sample = 0; keptBytes < slotBytes && sample < samples; sample++) {
      for (let i = 0; i < keptBytes; i++) units[sample * keptBytes + i] = units[sample * slotBytes + first + i]!;
    }
    out.clear();
    converter.push(units.subarray(0, samples * keptBytes), out);
    return out.bytes;
  }
  return { format, unitBytes, unitFrames: 1, unpack };
}

/** Reads the audio at which the source stands, and leaves the source at its end. */
export async function* storedBlocks(
  source: ByteSource,
  { format, unitBytes, unitFrames, unpack }: Storage,
  { sizeInBytes, isPlaceholder, totalFrames = Infinity }: Extent,
  context: DecodeContext,
): AsyncGenerator<Block, void> {
  yield emptyBlock(format);
  const start = source.offset;
  const width = frameBytes(format);
  source.endAt(start + sizeInBytes);
  // Only a file can tell beforehand that the units to be skipped are all there. A pipe must be read anyway.
  const present = Math.floor(((source.sizeInBytes ?? start) - start) / unitBytes);
  const skipped = Math.min(present, Math.floor(Math.min(context.skippableFrames(format), totalFrames) / unitFrames));
  await source.skip(skipped * unitBytes);
  let frames = skipped * unitFrames;
  if (frames > 0) yield skippedBlock(format, frames);

  function blockOf(units: Buffer): Block {
    const data = (unpack?.(units) ?? units).subarray(0, (totalFrames - frames) * width);
    frames += data.length / width;
    return { format, data };
  }

  for await (const units of source.chunks(unitBytes)) yield blockOf(units);
  const partial = await source.take(source.buffered);
  if (unitFrames > 1 && partial.length > 0) yield blockOf(partial);
  source.endAt(Infinity);
  const found = source.offset - start;
  if (found < sizeInBytes && !isPlaceholder) {
    const time = clockTime(frames / format.rate);
    context.damage.add(`cut short at ${time}: ${found} of the ${sizeInBytes} bytes of audio that the header declares`);
  }
}
