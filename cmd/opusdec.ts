import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'opusdec',
  summary: 'Decode Ogg Opus to PCM.',
  formats: [FORMATS.opus],
});
