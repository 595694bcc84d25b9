import { usageError } from '../lib/base/errors';
import { FILTER_OPTIONS, runFilter } from '../lib/cli/effect-tool';
import { defineTool } from '../lib/cli/tool';
import { numberIn, parseSeconds } from '../lib/cli/values';
import { checkCut, cut } from '../lib/effects/cut';
import { MAX_GAIN_DB } from '../lib/effects/gain';

const parseEnd = (text: string): number => (text.startsWith('-') ? -parseSeconds(text.slice(1)) : parseSeconds(text));

function parsePadding(text: string): number[] {
  const times = text.split(',');
  if (times.length > 2) throw usageError(`'${text}' has more than two times; give before, or before,after`);
  return times.map(parseSeconds);
}

export const tool = defineTool({
  name: 'pcmcut',
  summary: 'Cut a part out of PCM, trim its silence, or pad it.',
  options: {
    ...FILTER_OPTIONS,
    start: { flags: ['-s'], value: 'start', parse: parseSeconds, help: 'start at this time, as 83.5 or 1:23.5' },
    length: { flags: ['-t'], value: 'length', parse: parseSeconds, help: 'keep this much' },
    end: {
      flags: ['-e'],
      value: 'end',
      parse: parseEnd,
      help: 'stop at this time; a negative one counts from the end',
    },
    silence: {
      flags: ['--silence'],
      value: 'dB',
      parse: numberIn(-MAX_GAIN_DB, 0),
      help: 'then trim both ends while they are under this level, such as -50',
    },
    pad: { flags: ['--pad'], value: 'before[,after]', parse: parsePadding, help: 'then add this much silence' },
  },

  run(invocation) {
    const { start, length, end, silence, pad } = invocation.options;
    const settings = {
      startSeconds: start,
      lengthSeconds: length,
      endSeconds: end,
      silenceDb: silence,
      padBeforeSeconds: pad?.[0],
      padAfterSeconds: pad?.[1],
    };
    checkCut(settings);
    return runFilter(invocation, (blocks) => cut(blocks, settings, true), { startSeconds: start });
  },
});
