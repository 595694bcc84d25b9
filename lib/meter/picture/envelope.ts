import { Columns } from './columns';

export interface Extent {
  readonly lowest: number;
  readonly highest: number;
  readonly rms: number;
}

const [COUNT, LOWEST, HIGHEST, ENERGY, CELLS] = [0, 1, 2, 3, 4];

function fold(into: Float32Array, count: number, lowest: number, highest: number, energy: number): void {
  if (count === 0) return;
  into[LOWEST] = into[COUNT] === 0 ? lowest : Math.min(into[LOWEST]!, lowest);
  into[HIGHEST] = into[COUNT] === 0 ? highest : Math.max(into[HIGHEST]!, highest);
  into[ENERGY]! += energy;
  into[COUNT]! += count;
}

function foldSamples(into: Float32Array, samples: Float64Array, from: number, to: number): void {
  let lowest = Infinity;
  let highest = -Infinity;
  let energy = 0;
  for (let i = from; i < to; i++) {
    const value = samples[i]!;
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
    energy += value * value;
  }
  fold(into, to - from, lowest, highest, energy);
}

/** The outline of the waveform of one channel, or of several together. */
export class Envelope {
  private readonly columns: Columns;
  private frames = 0;

  constructor(width: number, framesPerColumn: number) {
    this.columns = new Columns(width, CELLS, framesPerColumn, (into, other) =>
      fold(into, other[COUNT]!, other[LOWEST]!, other[HIGHEST]!, other[ENERGY]!),
    );
  }

  push(planes: readonly Float64Array[]): void {
    for (let from = 0; from < planes[0]!.length;) {
      const column = this.columns.reach(this.frames);
      const { framesPerColumn } = this.columns;
      const to = Math.min(planes[0]!.length, from + framesPerColumn - (this.frames % framesPerColumn));
      for (const plane of planes) foldSamples(column, plane, from, to);
      this.frames += to - from;
      from = to;
    }
  }

  between(from: number, to: number): Extent {
    const cells = this.columns.between(from, to);
    return { lowest: cells[LOWEST]!, highest: cells[HIGHEST]!, rms: Math.sqrt(cells[ENERGY]! / (cells[COUNT] || 1)) };
  }
}
