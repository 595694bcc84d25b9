import { defineDecoder } from '../lib/cli/decoder-tool';
import { ALL_FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'anydec',
  summary: 'Decode any format that audio9 knows to PCM.',
  formats: ALL_FORMATS,
});
