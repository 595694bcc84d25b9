// An outline of a whole stream: the true peak and the K-weighted energy of each short cell. It is enough to tell what
// loudness any gain and limiter would give, without reading the audio again.

import { frameBytes, type PcmFormat } from '../pcm/format';
import { tameSamples, unpackSamples } from '../pcm/samples';
import { StepCutter } from '../pcm/steps';
import { KWeighting } from './k-weighting';
import { CELL_FRAMES, CellPeakMeter, STEP_CELLS } from './true-peak';

export class Outliner {
  frames = 0;
  /** The highest true peak so far. */
  peak = 0;
  private readonly cutter: StepCutter;
  private readonly samples: Float64Array;
  private readonly cells = new Float32Array(2 * STEP_CELLS);
  private readonly weighting: KWeighting;
  private readonly truePeak: CellPeakMeter;

  /** `onCells` gets a peak and an energy for each cell. */
  constructor(
    private readonly format: PcmFormat,
    private readonly onCells: (cells: Float32Array) => void,
  ) {
    this.cutter = new StepCutter(STEP_CELLS * CELL_FRAMES * frameBytes(format), (bytes) => this.step(bytes));
    this.samples = new Float64Array(STEP_CELLS * CELL_FRAMES * format.channels);
    this.weighting = new KWeighting(format);
    this.truePeak = new CellPeakMeter(format.channels);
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
    const peaks = this.truePeak.pushCells(samples, 0);
    const cellSamples = CELL_FRAMES * format.channels;
    for (let cell = 0; cell < peaks.length; cell++) {
      this.peak = Math.max(this.peak, peaks[cell]!);
      cells[2 * cell] = peaks[cell]!;
      cells[2 * cell + 1] = this.weighting.energyOf(samples.subarray(cell * cellSamples, (cell + 1) * cellSamples));
    }
    this.frames += frames;
    this.onCells(cells.subarray(0, 2 * peaks.length));
  }
}
