import type { Histogram } from '../../codecs/mpeg/encode';
import { statusLine } from '../status-line';

const BAR_COLUMNS = 50;

/** Prints a bar for each bitrate, and the mean. */
export function printHistogram(histogram: Histogram): void {
  const rows = [...histogram].sort(([a], [b]) => a - b);
  const total = rows.reduce((sum, [, count]) => sum + count, 0);
  const most = Math.max(...histogram.values());
  for (const [kbps, count] of rows) {
    const share = `${((100 * count) / total).toFixed(1)}%`;
    const bar = '#'.repeat(Math.ceil((BAR_COLUMNS * count) / most));
    statusLine.printAbove(`${String(kbps).padStart(3)} kb/s ${share.padStart(6)} ${bar}`);
  }
  const mean = rows.reduce((sum, [kbps, count]) => sum + kbps * count, 0) / total;
  statusLine.printAbove(`mean ${mean.toFixed(1)} kb/s over ${total} frames`);
}
