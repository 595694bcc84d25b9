import { FILTER_OPTIONS, runFilter } from '../lib/cli/effect-tool';
import { defineTool } from '../lib/cli/tool';
import { parseSeconds } from '../lib/cli/values';
import { fade } from '../lib/effects/fade';

export const tool = defineTool({
  name: 'pcmfade',
  summary: 'Fade PCM in at its start, and out at its end.',
  options: {
    ...FILTER_OPTIONS,
    inSeconds: { flags: ['--in'], value: 'time', parse: parseSeconds, help: 'rise from silence over this long' },
    outSeconds: { flags: ['--out'], value: 'time', parse: parseSeconds, help: 'fall to silence over this long' },
  },
  run: (invocation) => runFilter(invocation, (blocks) => fade(blocks, invocation.options)),
});
