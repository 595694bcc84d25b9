import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'anydec',
  summary: 'Decode any format that audio9 knows to PCM.',
  extras: ['track', 'ignoreCrc', 'ignoreLength'],
});
