/** The modified Bessel function of order zero, by its power series. Kaiser's window is made of it. */
export function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > sum * 1e-17; k++) sum += term *= (x * x) / (4 * k * k);
  return sum;
}
