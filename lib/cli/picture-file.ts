import { withSubject } from '../base/errors';
import { replaceFile } from '../io/replace';
import type { PlanesListener, Statistics } from '../meter/meter';
import { drawChart, PLOT_WIDTH, SPECTROGRAM_HEIGHT } from '../meter/picture/chart';
import { OverviewBuilder } from '../meter/picture/overview';
import type { PcmFormat } from '../pcm/format';
import { cleanUpOnSignals } from './signals';

/**
 * Draws what `measure` goes through as a PNG file, which appears only when complete.
 * A path that cannot be written fails at once, before a stream that may not come again has been read.
 */
export async function drawToFile(
  path: string,
  format: PcmFormat,
  measure: (listener: PlanesListener) => Promise<Statistics>,
): Promise<Statistics> {
  const builder = new OverviewBuilder(format, PLOT_WIDTH, SPECTROGRAM_HEIGHT);
  let statistics: Statistics | undefined;
  cleanUpOnSignals();
  try {
    await replaceFile(path, async (sink) => {
      statistics = await measure((planes) => builder.push(planes));
      sink.write(drawChart(builder.end(), statistics).toPng());
    });
  } catch (error) {
    throw withSubject(path, error);
  }
  return statistics!;
}
