import { DeferredFailure } from '../lib/base/deferred-failure';
import { withSubject } from '../lib/base/errors';
import { progressLine } from '../lib/cli/progress';
import { IGNORE_CRC_OPTION, RANGE_OPTIONS, rangeOf, TRACK_OPTION } from '../lib/cli/read-options';
import { finishOnSignal, wasSignalled } from '../lib/cli/signals';
import { openInput, openOutput } from '../lib/cli/stdio';
import { TAG_ENCODING_OPTION } from '../lib/cli/tag-options';
import { defineTool } from '../lib/cli/tool';
import { flacDecoders } from '../lib/codecs/flac/decoders';
import { flacEncoders } from '../lib/codecs/flac/encoders';
import { drain } from '../lib/io/sink';
import { cutSource } from '../lib/media/cut';

export const tool = defineTool({
  name: 'audiocut',
  summary: 'Cut a part out of an MP3, Vorbis, Opus, AAC, FLAC or ALAC file, with no lossy step.',
  options: {
    ...RANGE_OPTIONS,
    realTime: { flags: ['--real-time'], help: 'write at the pace of play' },
    track: TRACK_OPTION,
    ignoreCrc: IGNORE_CRC_OPTION,
    tagEncoding: TAG_ENCODING_OPTION,
  },
  operands: { usage: '[file]', most: 1 },
  backends: () => Promise.resolve([flacDecoders, flacEncoders]),

  async run({ options, operands: [file = '-'], runtime, warn }) {
    const settings = { ...options, ...runtime, ...rangeOf(options), warn, onProgress: progressLine() };
    const sink = openOutput();
    const damage = new DeferredFailure();
    try {
      const source = openInput(file);
      const isToFile = sink.rewriteStart !== undefined;
      // A recording from a pipe is ended by a signal, and its header must still be finished.
      if (isToFile && source.sizeInBytes === undefined) finishOnSignal(() => source.stop());
      await drain(cutSource(source, settings, isToFile, damage), sink);
      if (!wasSignalled()) damage.rethrow();
    } catch (error) {
      throw file === '-' ? error : withSubject(file, error);
    }
  },
});
