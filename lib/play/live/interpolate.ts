// Reads 16-bit stereo between its frames, by a windowed sinc, to play it a little faster or slower.

import { besselI0 } from '../../pcm/bessel';

/** The frames on either side of a position that go into its value. */
export const REACH_FRAMES = 16;

const TAPS = 2 * REACH_FRAMES;
const PHASES = 256;

/** Errors stay about 90 dB down, up to 18 kHz. */
const KAISER_BETA = 9;

/** A row of taps for each fraction from 0 to 1. The first and last rows pass a frame through unchanged. */
const KERNEL = Float64Array.from({ length: (PHASES + 1) * TAPS }, (_, index) => {
  const x = (index % TAPS) - (REACH_FRAMES - 1) - Math.floor(index / TAPS) / PHASES;
  const window = besselI0(KAISER_BETA * Math.sqrt(1 - (x / REACH_FRAMES) ** 2)) / besselI0(KAISER_BETA);
  return x === 0 ? 1 : (window * Math.sin(Math.PI * x)) / (Math.PI * x);
});

const toSample = (value: number): number => Math.max(-32768, Math.min(32767, Math.round(value)));

/** Fills `out` with the frames at `first`, `first + step` and so on. `input` must reach beyond those on both sides. */
export function interpolate(input: Int16Array, first: number, step: number, out: Int16Array): void {
  for (let frame = 0; 2 * frame < out.length; frame++) {
    const position = first + frame * step;
    const whole = Math.floor(position);
    const phase = (position - whole) * PHASES;
    const row = Math.floor(phase) * TAPS;
    const share = phase - Math.floor(phase);
    let left = 0;
    let right = 0;
    for (let tap = row, at = 2 * (whole - REACH_FRAMES + 1); tap < row + TAPS; tap++, at += 2) {
      const weight = KERNEL[tap]! + share * (KERNEL[tap + TAPS]! - KERNEL[tap]!);
      left += weight * input[at]!;
      right += weight * input[at + 1]!;
    }
    out[2 * frame] = toSample(left);
    out[2 * frame + 1] = toSample(right);
  }
}
