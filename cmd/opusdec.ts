import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'opusdec',
  summary: 'Decode Opus to PCM.',
  extras: ['track'],
});
