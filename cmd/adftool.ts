import { crypt } from '../lib/containers/adf/cipher';
import { progressLine } from '../lib/cli/progress';
import { openInput, openOutput } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { cleanUpOnSignals } from '../lib/cli/signals';
import { AudioError } from '../lib/base/errors';
import { replaceFile } from '../lib/io/replace';
import type { Sink } from '../lib/io/sink';

/** Puts the name of the file at fault before a message. */
function naming(error: unknown, input: string, output: string): unknown {
  if (!(error instanceof AudioError) || error.kind !== 'io') return error;
  const operand = error.message.startsWith('cannot read') ? input : output;
  return operand === '-' ? error : new AudioError('io', `${operand}: ${error.message}`, error.code);
}

export const tool = defineTool({
  name: 'adftool',
  summary: 'Turn a GTA: Vice City radio file into an MP3, or an MP3 into one.',
  options: {},
  operands: { usage: '[input [output]]', most: 2 },

  async run({ operands: [input = '-', output = '-'], warn }) {
    let culprit = input;
    try {
      const source = openInput(input);
      culprit = output;
      const showProgress = progressLine();
      const copy = async (sink: Sink): Promise<void> => {
        for await (const chunk of source.chunks()) {
          sink.write(crypt(chunk));
          showProgress();
          // Files are read and written without waiting, so a signal needs this turn of the event loop to be seen.
          await new Promise(setImmediate);
        }
      };
      if (output === '-') return await copy(openOutput());
      cleanUpOnSignals();
      await replaceFile(output, copy, (message) => warn(`${output}: ${message}`));
    } catch (error) {
      throw naming(error, input, culprit);
    }
  },
});
