// The line that shows the level of a recording while stderr is a terminal.

import { clockTime } from '../base/text';
import { toDecibels } from '../pcm/decibels';
import { frameCount, type Block } from '../pcm/format';
import { unpackSamples } from '../pcm/samples';
import { statusLine } from './status-line';

const REDRAW_SECONDS = 0.1;
const FLOOR_DB = -60;

/** Shared among the channels, so that the line fits 80 columns. */
const BAR_COLUMNS = 44;

/** Within a step of 8-bit full scale, a converter has surely been overdriven. */
const CLIP_LEVEL = 127 / 128;

function bar(peak: number, columns: number): string {
  const filled = Math.round(columns * Math.min(1, Math.max(0, 1 - toDecibels(peak) / FLOOR_DB)));
  return `[${'#'.repeat(filled).padEnd(columns)}]`;
}

function meterLine(seconds: number, peaks: readonly number[], hasClipped: boolean): string {
  const loudest = Math.max(...peaks);
  const columns = Math.max(1, Math.floor(BAR_COLUMNS / peaks.length) - 2);
  const level = loudest === 0 ? '-inf' : toDecibels(loudest).toFixed(1);
  const bars = peaks.map((peak) => bar(peak, columns)).join('');
  return `${clockTime(seconds, 0)}  ${bars} ${level.padStart(5)} dB${hasClipped ? '  clipped' : ''}`;
}

/** Passes blocks on, and shows the time, each channel's latest peak, and whether any sample so far was at full scale. */
export async function* withLevelMeter(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  let [seconds, shownAt, hasClipped] = [0, 0, false];
  let peaks: number[] | undefined;
  for await (const block of blocks) {
    const { format, data } = block;
    const samples = new Float64Array(frameCount(block) * format.channels);
    unpackSamples(format, data, samples);
    peaks ??= new Array<number>(format.channels).fill(0);
    for (let i = 0; i < samples.length; i++) {
      peaks[i % format.channels] = Math.max(peaks[i % format.channels]!, Math.abs(samples[i]!));
    }
    seconds += frameCount(block) / format.rate;
    if (seconds - shownAt >= REDRAW_SECONDS) {
      hasClipped ||= Math.max(...peaks) >= CLIP_LEVEL;
      statusLine.show(meterLine(seconds, peaks, hasClipped));
      shownAt = seconds;
      peaks.fill(0);
    }
    yield block;
  }
}
