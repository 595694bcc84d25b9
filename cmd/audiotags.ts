import { AudioError, malformed, usageError } from '../lib/base/errors';
import type { OptionValues } from '../lib/cli/options';
import { READ_OPTIONS } from '../lib/cli/read-options';
import { openInput, openOutput, print } from '../lib/cli/stdio';
import { ID3_OPTION, TAG_OPTIONS, tagChangeFrom } from '../lib/cli/tag-options';
import { defineTool, type Invocation } from '../lib/cli/tool';
import { cleanUpOnSignals } from '../lib/cli/signals';
import { asJson, asLines, describe } from '../lib/media/description';
import { tagsOfSource, withSeekable } from '../lib/media/read-tags';
import { frontCover } from '../lib/tags/picture';
import { describesEncoding, fieldsNotIn, type Tags } from '../lib/tags/tags';

const OPTIONS = {
  json: { flags: ['-j'], overrides: ['image'], help: 'print a line of JSON for each file' },
  image: { flags: ['-i'], overrides: ['json'], help: 'write the front cover to stdout' },
  ...TAG_OPTIONS,
  id3v23: ID3_OPTION,
  ...READ_OPTIONS,
} as const;

const FOR_SHOWING = ['json', 'image', 'track', 'ignoreCrc', 'ignoreLength'] as const;

/** Does the command's work on one file. */
type Action = (file: string, warn: (message: string) => void) => Promise<void>;

const edits = ({ field, tagFile, cover, id3v23 }: OptionValues<typeof OPTIONS>): boolean =>
  (field ?? tagFile ?? cover ?? id3v23) !== undefined;

function showing({ options, operands, runtime }: Invocation<typeof OPTIONS>): Action {
  const { tagEncoding, track, ignoreCrc, ignoreLength } = options;
  const sink = options.image && openOutput('a picture');
  let printed = 0;
  return (file, warn) =>
    withSeekable(openInput(file), async (source) => {
      if (sink) {
        const cover = frontCover((await tagsOfSource(source, { tagEncoding, warn })).pictures);
        if (!cover) throw malformed('there is no front cover');
        return sink.write(cover.data);
      }
      const description = await describe(source, { ...runtime, tagEncoding, track, ignoreCrc, ignoreLength, warn });
      if (options.json) print(asJson(description, file));
      else print((printed++ > 0 ? '\n' : '') + asLines(description, operands.length > 1 ? file : undefined));
      if (description.failure) throw description.failure;
    });
}

async function editing({ options, operands, warn }: Invocation<typeof OPTIONS>): Promise<Action> {
  const shows = FOR_SHOWING.find((key) => options[key] !== undefined);
  if (shows) throw usageError(`${OPTIONS[shows].flags[0]} is for showing a file; edit it in another call`);
  if (operands.length === 0 || operands.includes('-')) throw usageError('name the files to edit: stdin cannot be');
  const { retagFile } = await import('../lib/media/retag');
  const change = await tagChangeFrom(options, warn);
  /** Under `--tags` a file keeps what describes its own encoding, which its exact length may depend on. */
  function edited(old: Tags): Tags {
    const tags = change(old);
    const own = options.tagFile === undefined ? [] : old.fields.filter(([name]) => describesEncoding(name));
    return { ...tags, fields: [...tags.fields, ...fieldsNotIn(own, options.field ?? [])] };
  }
  cleanUpOnSignals();
  return (file, warnOfFile) =>
    retagFile(file, edited, { warn: warnOfFile, tagEncoding: options.tagEncoding, id3Version: options.id3v23 && 3 });
}

export const tool = defineTool({
  name: 'audiotags',
  summary: 'Print the tags, chapters, codec and duration of audio files, or edit their tags in place.',
  options: OPTIONS,
  operands: { usage: '[file ...]' },

  async run(invocation) {
    const { options, operands, warn } = invocation;
    const act = edits(options) ? await editing(invocation) : showing(invocation);
    let status = 0;
    for (const file of operands.length > 0 ? operands : ['-']) {
      const warnOfFile = (message: string): void => warn(file === '-' ? message : `${file}: ${message}`);
      try {
        await act(file, warnOfFile);
      } catch (error) {
        const isOfStdout = !edits(options) && error instanceof AudioError && error.message.startsWith('cannot write');
        if (!(error instanceof AudioError) || error.kind === 'usage' || isOfStdout) throw error;
        warnOfFile(error.message);
        status = 1;
      }
    }
    return status;
  },
});
