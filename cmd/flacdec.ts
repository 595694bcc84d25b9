import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'flacdec',
  summary: 'Decode FLAC to PCM.',
  extras: ['track'],
});
