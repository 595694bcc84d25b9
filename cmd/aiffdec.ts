import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'aiffdec',
  summary: 'Decode AIFF to PCM.',
  extras: ['ignoreLength'],
});
