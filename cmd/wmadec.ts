import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'wmadec',
  summary: 'Decode WMA to PCM.',
  extras: ['track'],
});
