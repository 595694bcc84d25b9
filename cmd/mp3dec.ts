import { defineDecoder } from '../lib/cli/decoder-tool';
import { FORMATS } from '../lib/media/formats';

export const tool = defineDecoder({
  name: 'mp3dec',
  summary: 'Decode MPEG audio, layers 1 to 3, to PCM.',
  formats: [FORMATS.mp3],
  options: {
    debug: { flags: ['-d'], help: 'log stream details, and each resync with its byte offset' },
    ignoreCrc: { flags: ['--ignore-crc'], help: 'play frames whose CRC is wrong' },
  },
  settings: ({ options, warn }) => ({ ignoreCrc: options.ignoreCrc, debug: options.debug && warn }),
});
