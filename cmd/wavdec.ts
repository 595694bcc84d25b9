import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'wavdec',
  summary: 'Decode WAV to PCM.',
  extras: ['ignoreCrc', 'ignoreLength'],
});
