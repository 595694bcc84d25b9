import { fromDecibels } from '../pcm/decibels';
import { formatString } from '../pcm/format';
import type { Statistics } from './meter';

/** With no minus sign on zero, and `-inf` for the level of silence. */
export function fixed(value: number, decimals: number): string {
  return value === -Infinity ? '-inf' : (Number(value.toFixed(decimals)) + 0).toFixed(decimals);
}

function figures(statistics: Statistics): [field: string, text: string][] {
  const { format, frames, truePeakDb } = statistics;
  return [
    ['frames', `${frames}`],
    ['duration', fixed(frames / format.rate, 6)],
    ['peak', fixed(statistics.peakDb, 2)],
    ['true_peak', fixed(truePeakDb, 2)],
    ['rms', fixed(statistics.rmsDb, 2)],
    ['clipped', `${statistics.clippedSamples}`],
    ['loudness', fixed(statistics.loudnessLufs, 2)],
    ['loudness_range', fixed(statistics.loudnessRangeLu, 2)],
    ['replaygain_track_gain', fixed(statistics.replayGainDb, 2)],
    ['replaygain_track_peak', fixed(fromDecibels(truePeakDb), 6)],
  ];
}

/** `field=value` lines, with bare numbers. */
export function textReport(statistics: Statistics): string {
  const lines = figures(statistics).map(([field, text]) => `${field}=${text}`);
  return [`format=${formatString(statistics.format)}`, ...lines].join('\n');
}

/** The same as one object. JSON has no infinity, so the level of silence is null. */
export function jsonReport(statistics: Statistics): string {
  const numbers = figures(statistics).map(([field, text]) => [field, text === '-inf' ? null : Number(text)] as const);
  return JSON.stringify({ format: formatString(statistics.format), ...Object.fromEntries(numbers) });
}
