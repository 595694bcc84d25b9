import { usageError } from '../lib/base/errors';
import { restrainOptimiser } from '../lib/cli/optimiser';
import { IGNORE_CRC_OPTION, IGNORE_LENGTH_OPTION } from '../lib/cli/read-options';
import { cleanUpOnSignals } from '../lib/cli/signals';
import { statusLine } from '../lib/cli/status-line';
import { isTerminal } from '../lib/cli/stdio';
import { TAG_ENCODING_OPTION } from '../lib/cli/tag-options';
import { defineTool } from '../lib/cli/tool';
import { integerIn } from '../lib/cli/values';
import { MAX_THREADS } from '../lib/engine/backend';
import { writeGains } from '../lib/gain/write-gains';

export const tool = defineTool({
  name: 'audiogain',
  summary: 'Measure the loudness of audio files, and write it to their tags as ReplayGain 2.0.',
  options: {
    album: { flags: ['--album'], help: 'write album gains too; an album is a folder' },
    force: { flags: ['-f'], help: 'measure even what already has gains' },
    jobs: {
      flags: ['-j'],
      value: 'jobs',
      parse: integerIn(1, MAX_THREADS),
      help: 'measure this many files at once; one for each core by default',
    },
    tagEncoding: TAG_ENCODING_OPTION,
    ignoreCrc: IGNORE_CRC_OPTION,
    ignoreLength: IGNORE_LENGTH_OPTION,
  },
  operands: { usage: 'file|dir ...' },

  async run({ options, operands, runtime, warn }) {
    if (operands.length === 0 || operands.includes('-'))
      throw usageError('name the files or folders; to measure stdin, use pcmstat');
    let status = 0;
    cleanUpOnSignals();
    restrainOptimiser();
    await writeGains(operands, {
      ...runtime,
      ...options,
      onWarning: (path, message) => warn(`${path}: ${message}`),
      onFailure(path, error) {
        warn(`${path}: ${error.message}`);
        status = 1;
      },
      onProgress: isTerminal(2) ? (done, total) => statusLine.show(`${done} of ${total} files`) : undefined,
    });
    return status;
  },
});
