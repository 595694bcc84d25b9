import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'flacdec',
  summary: 'Decode FLAC and Ogg FLAC to PCM.',
  formats: [FORMATS.flac, FORMATS.oggFlac],
});
