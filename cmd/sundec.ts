import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'sundec',
  summary: 'Decode Sun audio to PCM.',
  extras: ['ignoreLength'],
});
