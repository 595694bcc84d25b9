import { FILTER_OPTIONS, readPcm } from '../lib/cli/effect-tool';
import { withProgress } from '../lib/cli/progress';
import { statusLine } from '../lib/cli/status-line';
import { openInput, print } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { DeferredFailure } from '../lib/base/deferred-failure';
import { usageError } from '../lib/base/errors';
import { Meter, type PlanesListener, type Statistics } from '../lib/meter/meter';
import { jsonReport, textReport } from '../lib/meter/report';
import type { Block } from '../lib/pcm/format';

function picturePath(text: string): string {
  if (text === '' || text === '-') throw usageError(`'${text}' is not a file's name; stdout carries the figures`);
  return text;
}

export const tool = defineTool({
  name: 'pcmstat',
  summary: 'Measure the levels and loudness of PCM, and draw it.',
  options: {
    ...FILTER_OPTIONS,
    json: { flags: ['-j'], help: 'print JSON instead of field=value lines' },
    png: { flags: ['--png'], value: 'file', parse: picturePath, help: 'draw the waveform over a spectrogram' },
  },

  async run(invocation) {
    const { options } = invocation;
    const { blocks } = await readPcm(invocation, openInput());
    const { format } = (await blocks.next()).value as Block;
    const deferred = new DeferredFailure();

    async function measure(listener?: PlanesListener): Promise<Statistics> {
      const meter = new Meter(format, listener);
      for await (const { data } of deferred.watch(withProgress(blocks))) {
        meter.push(data);
        // A file is read without waiting, so a signal needs this turn of the event loop to be seen.
        await new Promise(setImmediate);
      }
      statusLine.clear();
      return meter.end();
    }

    const statistics =
      options.png === undefined
        ? await measure()
        : await (await import('../lib/cli/picture-file')).drawToFile(options.png, format, measure);
    print(options.json ? jsonReport(statistics) : textReport(statistics));
    deferred.rethrow();
  },
});
