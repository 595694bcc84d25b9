/**
 * Cells of numbers along the time axis, for a stream of unknown length in constant memory: when the columns run out,
 * neighbours merge, and each then covers twice the time.
 */
export class Columns {
  private readonly cells: Float32Array;

  /** There are never more than twice `width`. `merge` folds its second column into its first; zeros change nothing. */
  constructor(
    private readonly width: number,
    private readonly cellsPerColumn: number,
    public framesPerColumn: number,
    private readonly merge: (into: Float32Array, other: Float32Array) => void,
  ) {
    this.cells = new Float32Array(2 * width * cellsPerColumn);
  }

  /** The column that holds a frame, after any merging that it takes to get there. */
  reach(frame: number): Float32Array {
    while (frame >= 2 * this.width * this.framesPerColumn) this.halve();
    return this.column(Math.floor(frame / this.framesPerColumn));
  }

  /** All the columns that the frames from `from` up to `to` touch, merged. */
  between(from: number, to: number): Float32Array {
    const merged = new Float32Array(this.cellsPerColumn);
    const end = Math.min(2 * this.width, to / this.framesPerColumn);
    for (let index = Math.floor(from / this.framesPerColumn); index < end; index++)
      this.merge(merged, this.column(index));
    return merged;
  }

  private column(index: number): Float32Array {
    return this.cells.subarray(index * this.cellsPerColumn, (index + 1) * this.cellsPerColumn);
  }

  private halve(): void {
    for (let index = 0; index < this.width; index++) {
      this.column(index).set(this.column(2 * index));
      this.merge(this.column(index), this.column(2 * index + 1));
    }
    this.cells.fill(0, this.width * this.cellsPerColumn);
    this.framesPerColumn *= 2;
  }
}
