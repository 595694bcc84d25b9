import FFT from 'fft.js';
import type { PcmFormat } from '../../pcm/format';
import { Columns } from './columns';

/**
 * The frequency axis is linear well under this and logarithmic well over it, much as pitch is heard.
 * It is a share of the highest frequency: 350 Hz at 44.1 kHz.
 */
const KNEE = 1 / 63;

/** From a share of half the rate to a share of the picture's height. */
export const heightOf = (frequency: number): number => Math.log1p(frequency / KNEE) / Math.log1p(1 / KNEE);
const frequencyAt = (height: number): number => KNEE * Math.expm1(height * Math.log1p(1 / KNEE));

/** Once a column is longer than this many windows, they are spread over it, so that a long stream costs little more. */
const MAX_WINDOWS_PER_COLUMN = 4;

/** Blackman and Harris's, whose side lobes lie under -92 dB. It is scaled so that a sine reads its own amplitude. */
function windowOf(size: number): Float64Array {
  const terms = [0.35875, -0.48829, 0.14128, -0.01168];
  const scale = 2 / (terms[0]! * size);
  return Float64Array.from({ length: size }, (_, i) =>
    terms.reduce((sum, term, k) => sum + scale * term * Math.cos((2 * Math.PI * k * i) / size), 0),
  );
}

function add(into: Float32Array, other: Float32Array): void {
  for (let i = 0; i < into.length; i++) into[i]! += other[i]!;
}

/** Power by time and frequency, as the mean of the channels' powers: sounds in opposite phase do not cancel. */
export class Spectrogram {
  private readonly columns: Columns;
  private readonly fft: FFT;
  private readonly window: Float64Array;
  private readonly input: Float64Array;
  private readonly output: Float64Array;
  private readonly power: Float64Array;
  /** Where each row begins, in bins, and where the last one ends. */
  private readonly rowEdges: Float64Array;
  /** The last `size` frames of each channel, as rings. Before the stream they are silent. */
  private readonly recent: Float64Array[];
  private frames = 0;
  /** The next window lies in the middle of the stretch of `hop` frames that begins here. */
  private position = 0;
  private hop = 0;

  /** `size` is the length of a window, a power of two. */
  constructor(
    { channels }: PcmFormat,
    width: number,
    private readonly rows: number,
    framesPerColumn: number,
    private readonly size: number,
  ) {
    // The last cell of a column counts its windows.
    this.columns = new Columns(width, rows + 1, framesPerColumn, add);
    this.fft = new FFT(size);
    this.window = windowOf(size);
    this.input = new Float64Array(2 * size);
    this.output = new Float64Array(2 * size);
    this.power = new Float64Array(size / 2 + 2);
    this.rowEdges = Float64Array.from({ length: rows + 1 }, (_, row) => (frequencyAt(row / rows) * size) / 2);
    this.recent = Array.from({ length: channels }, () => new Float64Array(size));
    this.chooseHop();
  }

  push(planes: readonly Float64Array[]): void {
    for (let from = 0; from < planes[0]!.length;) {
      const at = this.frames % this.size;
      const count = Math.min(planes[0]!.length - from, this.size - at, this.windowEnd() - this.frames);
      planes.forEach((plane, channel) => this.recent[channel]!.set(plane.subarray(from, from + count), at));
      from += count;
      this.frames += count;
      if (this.frames === this.windowEnd()) this.analyse();
    }
  }

  /** Completes the windows that reach past the end. */
  end(): void {
    const silence = new Float64Array(this.size);
    for (const length = this.frames; this.position < length;) {
      this.push(this.recent.map(() => silence.subarray(0, this.windowEnd() - this.frames)));
    }
  }

  /** The power in each row, from the lowest frequency up. A full-scale sine has 1. */
  between(from: number, to: number): Float32Array {
    const cells = this.columns.between(from, to);
    const divisor = (cells[this.rows] || 1) * this.recent.length;
    return cells.subarray(0, this.rows).map((power) => power / divisor);
  }

  private windowEnd(): number {
    return Math.floor(this.position + this.hop / 2) + this.size / 2;
  }

  private chooseHop(): void {
    const { framesPerColumn } = this.columns;
    const windows = 2 ** Math.ceil(Math.log2(framesPerColumn / this.size));
    this.hop = framesPerColumn / Math.max(1, Math.min(MAX_WINDOWS_PER_COLUMN, windows));
  }

  private analyse(): void {
    this.power.fill(0);
    for (let channel = 0; channel < this.recent.length; channel += 2) {
      this.addPower(this.recent[channel]!, this.recent[channel + 1]);
    }
    const column = this.columns.reach(this.position);
    this.addRows(column);
    column[this.rows]!++;
    this.position += this.hop;
    this.chooseHop();
  }

  /** Two channels go through one transform, as its real and imaginary parts. Bins k and -k share their powers. */
  private addPower(real: Float64Array, imaginary: Float64Array | undefined): void {
    const { size, window, input, output, power } = this;
    const oldest = this.frames % size;
    for (let i = 0; i < size; i++) {
      const at = (oldest + i) & (size - 1);
      input[2 * i] = real[at]! * window[i]!;
      input[2 * i + 1] = imaginary ? imaginary[at]! * window[i]! : 0;
    }
    this.fft.transform(output, input);
    for (let bin = 0; bin < power.length; bin++) {
      const mirror = 2 * ((size - bin) & (size - 1));
      power[bin]! +=
        (output[2 * bin]! ** 2 + output[2 * bin + 1]! ** 2 + output[mirror]! ** 2 + output[mirror + 1]! ** 2) / 2;
    }
  }

  /** A row takes the strongest of its bins, so that a tone is as bright at any height; a thin one interpolates. */
  private addRows(column: Float32Array): void {
    const { rowEdges, power } = this;
    for (let row = 0; row < this.rows; row++) {
      const middle = (rowEdges[row]! + rowEdges[row + 1]!) / 2;
      const below = Math.floor(middle);
      let value = power[below]! + (power[below + 1]! - power[below]!) * (middle - below);
      for (let bin = Math.ceil(rowEdges[row]!); bin < rowEdges[row + 1]!; bin++) value = Math.max(value, power[bin]!);
      column[row]! += value;
    }
  }
}
