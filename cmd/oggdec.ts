import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'oggdec',
  summary: 'Decode Vorbis to PCM.',
  extras: ['track'],
});
