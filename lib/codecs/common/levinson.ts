/** The Levinson-Durbin recursion, which fits linear predictors of every order to an autocorrelation. */
export class Levinson {
  /** Of the predictor that should take the fewest bits. The first weight is for the latest sample. */
  readonly weights: Float64Array;
  order = 0;
  private readonly latest: Float64Array;

  constructor(private readonly maxOrder: number) {
    this.weights = new Float64Array(maxOrder);
    this.latest = new Float64Array(maxOrder);
  }

  /**
   * `orderBits` is what one more order costs to store, for each sample. Returns the energy that the predictor leaves,
   * raised by the cost of its order.
   */
  fit(correlation: ArrayLike<number>, orderBits: number): number {
    const { latest, weights } = this;
    const penalty = 4 ** orderBits;
    let error = correlation[0]!;
    let [best, factor] = [error, 1];
    this.order = 0;
    for (let last = 0; last < this.maxOrder; last++) {
      let unexplained = correlation[last + 1]!;
      for (let tap = 0; tap < last; tap++) unexplained -= latest[tap]! * correlation[last - tap]!;
      const reflection = unexplained / error;
      // Silence, or rounding, which would make the predictor unstable.
      if (!(Math.abs(reflection) < 1)) break;
      for (let low = 0, high = last - 1; low <= high; low++, high--) {
        const lowWeight = latest[low]! - reflection * latest[high]!;
        latest[high]! -= reflection * latest[low]!;
        latest[low] = lowWeight;
      }
      latest[last] = reflection;
      error *= 1 - reflection * reflection;
      factor *= penalty;
      if (error * factor >= best) continue;
      best = error * factor;
      this.order = last + 1;
      for (let tap = 0; tap <= last; tap++) weights[tap] = latest[tap]!;
    }
    return best;
  }
}
