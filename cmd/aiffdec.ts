import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'aiffdec',
  summary: 'Decode AIFF to PCM.',
  formats: [FORMATS.aiff],
});
