// An outline of a whole stream: the true peak and the K-weighted energy of each short cell. It is enough to tell what
// loudness any gain and limiter would give, without reading the audio again.

import { frameBytes, type PcmFormat } from '../pcm/format';
import { tameSamples, unpackSamples } from '../pcm/samples';
import { StepCutter } from '../pcm/steps';
import { KWeighting } from './k-weighting';
import { meterLoops } from './loops';
import { REACH, TruePeakMeter } from './true-peak';

export const CELL_FRAMES = 2 * REACH;

/** Cells that are unpacked and given at a time. */
const STEP_CELLS = 64;

export class Outliner {
  frames = 0;
  /** The highest true peak so far. */
  peak = 0;
  private readonly cutter: StepCutter;
  private readonly samples: Float64Array;
  private readonly cells = new Float32Array(2 * STEP_CELLS);
  private readonly weighting: KWeighting;
  private readonly truePeak: TruePeakMeter;

  /** `onCells` gets a peak and an energy for each cell. A peak may lie up to half a cell before its own. */
  constructor(
    private readonly format: PcmFormat,
    private readonly onCells: (cells: Float32Array) => void,
  ) {
    this.cutter = new StepCutter(STEP_CELLS * CELL_FRAMES * frameBytes(format), (bytes) => this.step(bytes));
    this.samples = new Float64Array(STEP_CELLS * CELL_FRAMES * format.channels);
    this.weighting = new KWeighting(format);
    this.truePeak = new TruePeakMeter(format.channels);
  }

  push(data: Uint8Array): void {
    this.cutter.push(data);
  }

  /** The last cell may be short. */
  end(): void {
    this.cutter.flush();
  }

  private step(bytes: Uint8Array): void {
    const { format, cells } = this;
    const frames = bytes.length / frameBytes(format);
    const samples = this.samples.subarray(0, frames * format.channels);
    unpackSamples(format, bytes, samples);
    if (format.encoding === 'float') tameSamples(samples);
    if (this.frames === 0) this.mirrorStart();
    const { run, load } = meterLoops();
    let count = 0;
    for (let at = 0; at < samples.length;) {
      const cell = samples.subarray(at, (at += CELL_FRAMES * format.channels));
      // In a silent cell the meter must still look, since the intervals that it sees are earlier ones.
      const peak = this.truePeak.push(cell, run.peak(load(cell)) || (this.peak && Number.MIN_VALUE));
      this.peak = Math.max(this.peak, peak);
      cells[count++] = peak;
      cells[count++] = this.weighting.energyOf(cell);
    }
    this.frames += frames;
    this.onCells(cells.subarray(0, count));
  }

  /** Meters that look into the very first intervals, as ffmpeg's does, take the start's mirror image to precede it. */
  private mirrorStart(): void {
    const { channels } = this.format;
    for (let frame = REACH - 1; frame > 0; frame--) {
      this.truePeak.push(this.samples.subarray(frame * channels, (frame + 1) * channels), 0);
    }
  }
}
