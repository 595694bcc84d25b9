import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { loadModule } from '../base/lazy';
import { mixChannels, mixingMatrix } from './channels';
import { Dither } from './dither';
import { F32, F64, frameBytes, isInteger, S16, sameFormat, sameLayout, sameSampleType, sampleBytes } from './format';
import type { PcmFormat, SampleType } from './format';
import { swapBytes } from './integers';
import {
  chooseResampler,
  resampledLength,
  type PackedBits,
  type Quality,
  type Resampler,
  type ResamplerAdapter,
  type Resampling,
} from './resample/resampler';
import { CHUNK_SAMPLES, packSamples, tameSamples, unpackSamples } from './samples';

export interface ClipOptions {
  /** Called once, at the end, if any samples were beyond what the output's type holds. */
  readonly onClip?: (samples: number) => void;
}

export interface ConvertOptions extends Runtime {
  /** The quality of resampling; `medium` by default. */
  readonly quality?: Quality;
  /** Add triangular dither wherever samples are rounded. */
  readonly dither?: boolean;
}

/** A conversion with every choice made, as plain data. */
export interface Conversion {
  readonly from: PcmFormat;
  readonly to: PcmFormat;
  readonly quality: Quality;
  readonly dither: boolean;
  /** The path of the resampler's module, if the rates differ. */
  readonly resampler?: string;
}

/**
 * What samples are clamped to before resampling: far above any real signal, and far below what overflows a single-
 * precision filter.
 */
export const LOUDEST_TO_RESAMPLE = 1e12;

/** Channels are mixed on whichever side of the resampler leaves it fewer. */
export function resamplingOf(from: PcmFormat, to: PcmFormat, quality: Quality): Resampling {
  return { fromRate: from.rate, toRate: to.rate, channels: Math.min(from.channels, to.channels), quality };
}

/** The input frames to convert at a time: about `samples`, and fewer where resampling would multiply them greatly. */
export const stepFrames = (from: PcmFormat, to: PcmFormat, samples: number): number =>
  Math.ceil(samples / from.channels / Math.ceil(to.rate / from.rate / 4));

export function planConversion(from: PcmFormat, to: PcmFormat, options: ConvertOptions = {}): Conversion {
  const quality = options.quality ?? 'medium';
  const resamples = from.rate !== to.rate;
  const sourceBits = isInteger(from) ? from.bits : from.encoding === 'float' ? Infinity : 14;
  const narrows =
    resamples ||
    to.channels < from.channels ||
    (to.bits < sourceBits && to.encoding !== 'float' && !sameFormat(from, to));
  return {
    from,
    to,
    quality,
    dither: options.dither === true && narrows && to.encoding !== 'float',
    resampler: resamples ? chooseResampler(resamplingOf(from, to, quality), options) : undefined,
  };
}

export const packedBits = (type: SampleType): PackedBits | undefined =>
  sameSampleType(type, S16) ? 16 : sameSampleType(type, F32) ? 32 : undefined;

/** Whether a conversion resamples in singles, by a back end that takes the usual types as they are. */
export function resamplesPacked({ from, to, quality, dither, resampler }: Conversion): boolean {
  // The best quality needs doubles.
  if (!packedBits(from) || !packedBits(to) || quality === 'best' || !sameLayout(from, to) || dither) return false;
  return loadModule<ResamplerAdapter>(resampler!).createPacked !== undefined;
}

/** `to` with the floats in which a conversion to it is computed. Rounding those later gives that conversion's bytes. */
export function unroundedFormat(from: PcmFormat, to: PcmFormat, options: ConvertOptions): PcmFormat {
  const isInSingles = from.rate !== to.rate && resamplesPacked(planConversion(from, to, options));
  return { ...to, ...(isInSingles ? F32 : F64) };
}

/** The one converter: sample type, channels and rate, synchronously, from whole frames to whole frames. */
export class Converter {
  clippedSamples = 0;
  private readonly from: PcmFormat;
  private readonly to: PcmFormat;
  private readonly onlySwaps: boolean;
  private readonly matrix: number[][] | undefined;
  private readonly mixesFirst: boolean;
  private readonly resampler: Resampler | undefined;
  private readonly dither: Dither | undefined;
  private readonly unpacked: Float64Array;
  private mixed = new Float64Array(0);
  private framesIn = 0;
  private framesOut = 0;

  constructor({ from, to, quality, dither, resampler }: Conversion) {
    this.from = from;
    this.to = to;
    this.onlySwaps = from.bits % 16 === 0 && sameFormat({ ...from, bigEndian: !from.bigEndian }, to);
    this.matrix = sameLayout(from, to) ? undefined : mixingMatrix(from, to);
    this.mixesFirst = to.channels < from.channels;
    this.dither = dither ? new Dither(to) : undefined;
    const adapter = resampler === undefined ? undefined : loadModule<ResamplerAdapter>(resampler);
    this.resampler = adapter?.create(resamplingOf(from, to, quality));
    this.unpacked = new Float64Array(stepFrames(from, to, CHUNK_SAMPLES) * from.channels);
  }

  /** Converts `data`, adding to `out`. When resampling, the last few milliseconds come out later. */
  push(data: Uint8Array, out: ByteBuffer): void {
    const width = sampleBytes(this.from);
    this.framesIn += data.length / frameBytes(this.from);
    if (sameFormat(this.from, this.to)) return out.append(data);
    if (this.onlySwaps) {
      out.append(data);
      return swapBytes(out.bytes.subarray(out.length - data.length), width);
    }
    for (let at = 0; at < data.length; at += this.unpacked.length * width) {
      const samples = this.unpacked.subarray(0, (data.length - at) / width);
      unpackSamples(this.from, data.subarray(at), samples);
      if (this.resampler && this.from.encoding === 'float') tameSamples(samples, LOUDEST_TO_RESAMPLE);
      this.convert(samples, Infinity, out);
    }
  }

  /** Adds the resampler's tail, so that the output has round(frames × ratio) frames. Nothing is pushed after this. */
  end(out: ByteBuffer): void {
    const total = resampledLength(this.framesIn, this.from.rate, this.to.rate);
    while (this.resampler && this.framesOut < total) this.convert(this.unpacked.fill(0), total - this.framesOut, out);
  }

  close(): void {
    this.resampler?.close();
  }

  private convert(input: Float64Array, maxFrames: number, out: ByteBuffer): void {
    let samples = this.mixesFirst ? this.mix(input) : input;
    if (this.resampler) samples = this.resampler.process(samples);
    if (!this.mixesFirst) samples = this.mix(samples);
    samples = samples.subarray(0, maxFrames * this.to.channels);
    this.dither?.addTo(samples);
    this.clippedSamples += packSamples(this.to, samples, out.extend(samples.length * sampleBytes(this.to)));
    this.framesOut += samples.length / this.to.channels;
  }

  private mix(samples: Float64Array): Float64Array {
    if (!this.matrix) return samples;
    const count = (samples.length / this.from.channels) * this.to.channels;
    if (this.mixed.length < count) this.mixed = new Float64Array(count);
    const mixed = this.mixed.subarray(0, count);
    mixChannels(this.matrix, samples, mixed);
    return mixed;
  }
}
