// A DCT-IV for the rare streams with 960 frames a packet, whose sizes are no powers of two.

/** Transforms `lines` in place. */
export type Dct = (lines: Float32Array) => void;

/** By a complex Stockham FFT of half the size, which is a product of twos, threes and fives. */
export function mixedRadixDct(size: number): Dct {
  const half = size / 2;
  const table = (angle: (index: number) => number): Float64Array =>
    Float64Array.from({ length: size }, (_, at) => (at & 1 ? Math.sin : Math.cos)(-angle(at >> 1)));
  const turns = table((index) => (Math.PI * (index + 1 / 8)) / size);
  const roots = table((index) => (2 * Math.PI * index) / half);
  let from = new Float64Array(size);
  let to = new Float64Array(size);

  function addProduct(out: number, re: number, im: number, factors: Float64Array, index: number): void {
    to[2 * out]! += re * factors[2 * index]! - im * factors[2 * index + 1]!;
    to[2 * out + 1]! += re * factors[2 * index + 1]! + im * factors[2 * index]!;
  }
  function swap(): void {
    [from, to] = [to, from.fill(0)];
  }
  function pass(radix: number, run: number): void {
    const part = half / radix;
    for (let i = 0; i < part; i++) {
      const start = i - (i % run);
      for (let input = 0; input < radix; input++) {
        const at = 2 * (i + input * part);
        for (let output = 0; output < radix; output++) {
          const root = (output * (start + input * part)) % half;
          addProduct(i + (radix - 1) * start + output * run, from[at]!, from[at + 1]!, roots, root);
        }
      }
    }
    swap();
  }
  return (lines) => {
    for (let i = 0; i < half; i++) addProduct(i, lines[2 * i]!, lines[size - 1 - 2 * i]!, turns, i);
    swap();
    let run = 1;
    for (const radix of [2, 3, 5]) for (; (half / run) % radix === 0; run *= radix) pass(radix, run);
    for (let i = 0; i < half; i++) addProduct(i, from[2 * i]!, from[2 * i + 1]!, turns, i);
    swap();
    for (let i = 0; i < half; i++) {
      lines[2 * i] = from[2 * i]!;
      lines[size - 1 - 2 * i] = -from[2 * i + 1]!;
    }
  };
}
