import { toDecibels } from '../pcm/decibels';
import { frameBytes, sampleBytes, type PcmFormat } from '../pcm/format';
import { packSamples, tameSamples, unpackSamples } from '../pcm/samples';
import { StepCutter } from '../pcm/steps';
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
const STEP_FRAMES = 2048;

/** An infinite float counts as this, so that one bad sample does not make every figure NaN. */
const LOUDEST = 1e6;

/** The lowest and highest values that a type holds. For floats, full scale. */
export function clippingLevels(format: PcmFormat): { low: number; high: number } {
  const ends = Float64Array.of(-1, 1);
  const bytes = new Uint8Array(ends.length * sampleBytes(format));
  packSamples(format, ends, bytes);
  unpackSamples(format, bytes, ends);
  return { low: ends[0]!, high: ends[1]! };
}

/** Measures a stream of one format in constant memory. */
export class Meter {
  private readonly cutter: StepCutter;
  private readonly interleaved: Float64Array;
  private readonly planes: Float64Array[];
  private readonly truePeakMeters: TruePeakMeter[];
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
    this.cutter = new StepCutter(STEP_FRAMES * frameBytes(format), (bytes) => this.step(bytes));
    this.interleaved = new Float64Array(STEP_FRAMES * format.channels);
    this.planes = Array.from({ length: format.channels }, () => new Float64Array(STEP_FRAMES));
    this.truePeakMeters = this.planes.map(() => new TruePeakMeter(STEP_FRAMES));
    this.loudness = new LoudnessMeter(format);
    this.clipping = clippingLevels(format);
  }

  push(data: Uint8Array): void {
    this.cutter.push(data);
  }

  /** Nothing is pushed after this. */
  end(): Statistics {
    this.cutter.flush();
    const { format, frames, clippedSamples } = this;
    const loudnessLufs = this.loudness.integrated;
    return {
      format,
      frames,
      peakDb: toDecibels(this.peak),
      truePeakDb: toDecibels(this.truePeak),
      rmsDb: toDecibels(Math.sqrt(this.energy / Math.max(1, frames * format.channels))),
      clippedSamples,
      loudnessLufs,
      loudnessRangeLu: this.loudness.range,
      replayGainDb: loudnessLufs === -Infinity ? 0 : REPLAYGAIN_REFERENCE_LUFS - loudnessLufs,
    };
  }

  private step(bytes: Uint8Array): void {
    const { format } = this;
    const frames = bytes.length / frameBytes(format);
    const samples = this.interleaved.subarray(0, frames * format.channels);
    unpackSamples(format, bytes, samples);
    if (format.encoding === 'float') tameSamples(samples, LOUDEST);
    const planes = frames === STEP_FRAMES ? this.planes : this.planes.map((plane) => plane.subarray(0, frames));
    planes.forEach((plane, channel) => {
      this.takeChannel(samples, channel, plane);
      this.truePeak = this.truePeakMeters[channel]!.push(plane, Math.max(this.truePeak, this.peak));
    });
    this.loudness.push(planes);
    this.listener?.(planes);
    this.frames += frames;
  }

  /** Copies one channel into `plane`, and takes its levels on the way. */
  private takeChannel(samples: Float64Array, channel: number, plane: Float64Array): void {
    const { channels } = this.format;
    let peak = 0;
    let energy = 0;
    for (let i = 0, at = channel; i < plane.length; i++, at += channels) {
      const value = samples[at]!;
      plane[i] = value;
      energy += value * value;
      if (Math.abs(value) > peak) peak = Math.abs(value);
    }
    this.energy += energy;
    this.peak = Math.max(this.peak, peak);
    const { low, high } = this.clipping;
    if (peak < Math.min(high, -low)) return;
    for (let i = 0; i < plane.length; i++) if (plane[i]! >= high || plane[i]! <= low) this.clippedSamples++;
  }
}
