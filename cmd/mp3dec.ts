import { defineDecoder } from '../lib/cli/decoder-tool';

export const tool = defineDecoder({
  name: 'mp3dec',
  summary: 'Decode MPEG audio, layers 1 to 3, to PCM.',
  extras: ['track', 'ignoreCrc', 'ignoreLength', 'debug'],
});
