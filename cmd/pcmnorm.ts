import { FILTER_OPTIONS, readPcm, runFilter } from '../lib/cli/effect-tool';
import { withProgress } from '../lib/cli/progress';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { DEFAULT_LOUDNESS_LUFS, DEFAULT_TRUE_PEAK_DB, normalize, NORMALIZE_RANGES } from '../lib/effects/normalize';
import { descriptorState } from '../lib/io/descriptor';
import { descriptorSource } from '../lib/io/reader';
import type { Block } from '../lib/pcm/format';

export const tool = defineTool({
  name: 'pcmnorm',
  summary: 'Bring PCM as a whole to a loudness, under a true peak.',
  options: {
    ...FILTER_OPTIONS,
    loudnessLufs: {
      flags: ['-l'],
      value: 'LUFS',
      parse: numberIn(...NORMALIZE_RANGES.loudnessLufs),
      help: `the loudness to reach (default ${DEFAULT_LOUDNESS_LUFS})`,
    },
    truePeakDb: {
      flags: ['-p'],
      value: 'dBTP',
      parse: numberIn(...NORMALIZE_RANGES.truePeakDb),
      help: `the true peak to stay under (default ${DEFAULT_TRUE_PEAK_DB})`,
    },
  },

  run(invocation) {
    const origin = descriptorState(0)?.offset;
    async function reread(): Promise<AsyncIterable<Block>> {
      const file = descriptorSource(0, origin);
      file.seek(0);
      // The first pass has said all that there is to say about the input.
      return withProgress((await readPcm(invocation, file, { warn: undefined })).blocks, file);
    }
    const settings = { ...invocation.options, warn: invocation.warn };
    return runFilter(invocation, (blocks, source) =>
      normalize(blocks, settings, source.sizeInBytes === undefined ? undefined : reread),
    );
  },
});
