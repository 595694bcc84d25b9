import { toDecibels } from '../pcm/decibels';
import { frameBytes, sampleBytes, type PcmFormat } from '../pcm/format';
import { packSamples, tameSamples, unpackSamples } from '../pcm/samples';
import { StepCutter } from '../pcm/steps';
import type { GatingBlocks } from './gating';
import { MAX_FRAMES, meterLoops } from './loops';
import { LoudnessMeter } from './loudness';
import { TruePeakMeter } from './true-peak';

/** Levels are in decibels of full scale, and -Infinity for silence. */
export interface Statistics {
  readonly format: PcmFormat;
  readonly frames: number;
  readonly peakDb: number;
  readonly truePeakDb: number;
  /** Over all channels. A full-scale sine has -3.01. */
  readonly rmsDb: number;
  readonly clippedSamples: number;
  readonly loudnessLufs: number;
  readonly loudnessRangeLu: number;
  /** By ReplayGain 2.0; 0 for silence. */
  readonly replayGainDb: number;
}

/** Sees the audio too, as one array for each channel, which lasts only for the call. */
export type PlanesListener = (planes: readonly Float64Array[]) => void;

const REPLAYGAIN_REFERENCE_LUFS = -18;

/** In dB, by ReplayGain 2.0; 0 for silence. */
export const replayGainOf = (lufs: number): number => (lufs === -Infinity ? 0 : REPLAYGAIN_REFERENCE_LUFS - lufs);

/** The lowest and highest values that a type holds. For floats, full scale. */
export function clippingLevels(format: PcmFormat): { low: number; high: number } {
  const ends = Float64Array.of(-1, 1);
  const bytes = new Uint8Array(ends.length * sampleBytes(format));
  packSamples(format, ends, bytes);
  unpackSamples(format, bytes, ends);
  return { low: ends[0]!, high: ends[1]! };
}

function countClipped(samples: Float64Array, low: number, high: number): number {
  let count = 0;
  for (let i = 0; i < samples.length; i++) if (samples[i]! >= high || samples[i]! <= low) count++;
  return count;
}

/** Fills `plane` from one channel of as many frames. */
function channelOf(samples: Float64Array, channel: number, plane: Float64Array): Float64Array {
  const channels = samples.length / plane.length;
  for (let i = 0, at = channel; i < plane.length; i++, at += channels) plane[i] = samples[at]!;
  return plane;
}

/** Measures a stream of one format in constant memory. */
export class Meter {
  /** Set this to save time where only loudness counts. The true peak is then the samples' own. */
  skipsTruePeak = false;
  private readonly cutter: StepCutter;
  private readonly samples: Float64Array;
  private readonly planes: Float64Array[];
  private readonly truePeakMeter: TruePeakMeter;
  private readonly loudness: LoudnessMeter;
  private readonly clipping: { low: number; high: number };
  private frames = 0;
  private peak = 0;
  private truePeak = 0;
  private energy = 0;
  private clippedSamples = 0;

  constructor(
    private readonly format: PcmFormat,
    private readonly listener?: PlanesListener,
  ) {
    this.cutter = new StepCutter(MAX_FRAMES * frameBytes(format), (bytes) => this.step(bytes));
    this.samples = new Float64Array(MAX_FRAMES * format.channels);
    this.planes = Array.from({ length: listener ? format.channels : 0 }, () => new Float64Array(MAX_FRAMES));
    this.truePeakMeter = new TruePeakMeter(format.channels);
    this.loudness = new LoudnessMeter(format);
    this.clipping = clippingLevels(format);
  }

  /** For `albumLoudness`, after `end`. */
  get gatingBlocks(): GatingBlocks {
    return this.loudness.blocks.gated;
  }

  push(data: Uint8Array): void {
    this.cutter.push(data);
  }

  /** Nothing is pushed after this. */
  end(): Statistics {
    this.cutter.flush();
    const { format, frames, clippedSamples } = this;
    const loudnessLufs = this.loudness.blocks.integrated;
    return {
      format,
      frames,
      peakDb: toDecibels(this.peak),
      truePeakDb: toDecibels(this.truePeak),
      rmsDb: toDecibels(Math.sqrt(this.energy / Math.max(1, frames * format.channels))),
      clippedSamples,
      loudnessLufs,
      loudnessRangeLu: this.loudness.blocks.range,
      replayGainDb: replayGainOf(loudnessLufs),
    };
  }

  private step(bytes: Uint8Array): void {
    const { format } = this;
    const frames = bytes.length / frameBytes(format);
    const samples = this.samples.subarray(0, frames * format.channels);
    unpackSamples(format, bytes, samples);
    if (format.encoding === 'float') tameSamples(samples);
    const { run, load } = meterLoops();
    const count = load(samples);
    const peak = run.peak(count);
    const { low, high } = this.clipping;
    this.energy += run.energy(count);
    if (peak >= Math.min(high, -low)) this.clippedSamples += countClipped(samples, low, high);
    this.peak = Math.max(this.peak, peak);
    this.truePeak = Math.max(this.truePeak, peak);
    if (!this.skipsTruePeak) this.truePeak = this.truePeakMeter.push(samples, this.truePeak);
    this.loudness.push(samples);
    this.listener?.(this.planes.map((plane, channel) => channelOf(samples, channel, plane.subarray(0, frames))));
    this.frames += frames;
  }
}
