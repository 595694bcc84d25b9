import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'wavdec',
  summary: 'Decode WAV to PCM.',
  formats: [FORMATS.wav],
});
