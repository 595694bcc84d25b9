import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'spxdec',
  summary: 'Decode Speex to PCM.',
  extras: ['track'],
});
