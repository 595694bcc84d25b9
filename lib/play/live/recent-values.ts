/** The last few of a series of readings. */
export class RecentValues<Value> {
  private readonly values: Value[] = [];

  constructor(private readonly count: number) {}

  get length(): number {
    return this.values.length;
  }

  add(value: Value): void {
    if (this.values.push(value) > this.count) this.values.shift();
  }

  clear(): void {
    this.values.length = 0;
  }

  /** Least first. */
  sortedBy(key: (value: Value) => number): Value[] {
    return this.values.toSorted((a, b) => key(a) - key(b));
  }
}
