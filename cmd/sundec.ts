import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'sundec',
  summary: 'Decode Sun audio to PCM.',
  formats: [FORMATS.au],
});
