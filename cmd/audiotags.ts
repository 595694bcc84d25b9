import { openInput, openOutput, print } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { AudioError, malformed } from '../lib/base/errors';
import type { Sink } from '../lib/io/sink';
import type { ByteSource } from '../lib/io/source';
import { asJson, asLines, describe } from '../lib/media/description';
import { frontCover } from '../lib/tags/picture';
import { seekable, tagsOfSource } from '../lib/media/read-tags';

async function writeCover(source: ByteSource, sink: Sink): Promise<void> {
  const cover = frontCover((await tagsOfSource(source)).pictures);
  if (!cover) throw malformed('there is no front cover');
  sink.write(cover.data);
}

export const tool = defineTool({
  name: 'audiotags',
  summary: 'Print the tags, codec, format, duration and bitrate of audio files.',
  options: {
    json: { flags: ['-j'], overrides: ['image'], help: 'print a line of JSON for each file' },
    image: { flags: ['-i'], overrides: ['json'], help: 'write the front cover to stdout' },
  },
  operands: { usage: '[file ...]' },

  async run({ options, operands, runtime, warn }) {
    const sink = options.image && openOutput('a picture');
    let status = 0;
    let printed = 0;

    async function show(source: ByteSource, file: string): Promise<void> {
      if (sink) return writeCover(source, sink);
      const description = await describe(source, runtime);
      if (options.json) print(asJson(description, file));
      else print((printed++ > 0 ? '\n' : '') + asLines(description, operands.length > 1 ? file : undefined));
      if (description.failure) throw description.failure;
    }

    for (const operand of operands.length > 0 ? operands : ['-']) {
      try {
        const source = await seekable(openInput(operand));
        await show(source, operand).finally(() => source.close());
      } catch (error) {
        const isOfOutput = error instanceof AudioError && error.message.startsWith('cannot write');
        if (!(error instanceof AudioError) || error.kind === 'usage' || isOfOutput) throw error;
        warn(operand === '-' ? error.message : `${operand}: ${error.message}`);
        status = 1;
      }
    }
    return status;
  },
});
