import { usageError } from '../lib/base/errors';
import { FILTER_OPTIONS, runEffects } from '../lib/cli/effect-tool';
import type { Option } from '../lib/cli/options';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { BAND_RANGES, DEFAULT_Q, equalizer, SHELF_HERTZ, type Band } from '../lib/effects/equalizer';

const parseHertz = numberIn(...BAND_RANGES.hertz);
const parseGain = numberIn(...BAND_RANGES.gainDb);
const parseQ = numberIn(...BAND_RANGES.q);

function parsePeak(text: string): Band {
  const [hertz, gain, q, extra] = text.split(',');
  if (gain === undefined || extra !== undefined) throw usageError(`'${text}' is not Hz,dB or Hz,dB,Q, as in 3000,-4,2`);
  return { type: 'peak', hertz: parseHertz(hertz!), gainDb: parseGain(gain), q: q === undefined ? q : parseQ(q) };
}

const pass = (type: 'highpass' | 'lowpass', side: string): Option<Band> => ({
  flags: [`--${type}`],
  value: 'Hz',
  parse: (text) => ({ type, hertz: parseHertz(text) }),
  help: `cut ${side} this frequency, by 12 dB an octave`,
});

const shelf = (type: 'bass' | 'treble', side: string): Option<Band> => ({
  flags: [`--${type}`],
  value: 'dB',
  parse: (text) => ({ type, gainDb: parseGain(text) }),
  help: `raise or lower what is ${side} ${SHELF_HERTZ[type]} Hz`,
});

const BAND_OPTIONS = {
  highpass: pass('highpass', 'under'),
  lowpass: pass('lowpass', 'over'),
  bass: shelf('bass', 'under'),
  treble: shelf('treble', 'over'),
  peak: {
    flags: ['--peak'],
    value: 'Hz,dB[,Q]',
    parse: parsePeak,
    help: `raise or lower a band; a higher Q is narrower (default ${DEFAULT_Q})`,
  },
};

export const tool = defineTool({
  name: 'pcmeq',
  summary: 'Filter PCM by any number of bands, in the order given.',
  options: { ...FILTER_OPTIONS, ...BAND_OPTIONS },

  run(invocation) {
    const bands = invocation.sequence.flatMap((item) =>
      'key' in item && item.key in BAND_OPTIONS ? [item.value as Band] : [],
    );
    return runEffects(invocation, equalizer(bands));
  },
});
