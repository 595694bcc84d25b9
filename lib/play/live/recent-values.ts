/** The last few of a series of readings. */
export class RecentValues {
  private readonly values: number[] = [];

  constructor(private readonly count: number) {}

  get isFull(): boolean {
    return this.values.length === this.count;
  }

  add(value: number): void {
    if (this.values.push(value) > this.count) this.values.shift();
  }

  clear(): void {
    this.values.length = 0;
  }

  /** The value that this share of them lie below. There must be one. */
  quantile(share: number): number {
    return this.values.toSorted((a, b) => a - b)[Math.floor(share * this.values.length)]!;
  }
}
