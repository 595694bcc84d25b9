import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'aacdec',
  summary: 'Decode AAC, in an M4A file or any other, to PCM.',
  extras: ['track'],
});
