import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'oggdec',
  summary: 'Decode Ogg Vorbis to PCM.',
  formats: [FORMATS.vorbis],
});
