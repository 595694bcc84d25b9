// Where the axes are marked, and with what.

import { clockTime } from '../../base/text';
import { heightOf } from './spectrogram';

export interface Tick {
  /** From 0 at the start of the axis to 1 at its end. */
  readonly position: number;
  readonly label: string;
}

const MOST_TIME_TICKS = 14;

/** Steps that divide a minute, an hour or a day. */
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

/** Without the dust that multiplying decimal fractions leaves. */
export const plain = (value: number): string => `${Number(value.toPrecision(6))}`;

/** The least of 1, 2 or 5 times a power of ten that is at least `value`. */
export function roundUp(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((digit) => digit * decade).find((round) => round >= value * (1 - 1e-9))!;
}

/** As `m:ss`, or from an hour on as `h:mm:ss`. */
export function clockLabel(seconds: number, decimals = 0): string {
  const rounded = Number(seconds.toFixed(decimals));
  if (rounded < 3600) return clockTime(rounded, decimals);
  return `${Math.floor(rounded / 3600)}:${clockTime(rounded % 3600, decimals).replace(/^\d:/, '0$&')}`;
}

export function timeTicks(seconds: number): Tick[] {
  if (seconds === 0) return [{ position: 0, label: '0 s' }];
  const least = seconds / MOST_TIME_TICKS;
  const step =
    least < 1 ? roundUp(least) : (CLOCK_STEPS.find((round) => round >= least) ?? 86400 * roundUp(least / 86400));
  const labelOf = (time: number): string =>
    seconds >= 60 ? clockLabel(time) : seconds >= 1 ? `${plain(time)} s` : `${plain(time * 1000)} ms`;
  return Array.from({ length: Math.floor(seconds / step + 1e-9) + 1 }, (_, index) => ({
    position: (index * step) / seconds,
    label: labelOf(index * step),
  }));
}

/** Round frequencies, the roundest first, as many as fit `spacing` apart. */
export function frequencyTicks(rate: number, spacing: number): Tick[] {
  const ticks: Tick[] = [{ position: 0, label: '0 Hz' }];
  for (const digit of [1, 2, 5, 3, 1.5, 7, 4]) {
    for (let hertz = digit / 10; hertz <= rate / 2; hertz *= 10) {
      const position = heightOf(hertz / (rate / 2));
      if (ticks.some((tick) => Math.abs(tick.position - position) < spacing)) continue;
      ticks.push({ position, label: hertz >= 1000 ? `${plain(hertz / 1000)} kHz` : `${plain(hertz)} Hz` });
    }
  }
  return ticks;
}
