// What the encoding commands share: PCM on stdin, tags from the options, progress, and a finished header.

import { MAX_JOBS } from '../codecs/common/lossy';
import type { Encoder } from '../stream/encoder';
import { openPcm } from '../media/pcm-input';
import type { ByteSource } from '../io/source';
import { parseFormat, type Block } from '../pcm/format';
import type { ReadTagsOptions, Tags } from '../tags/tags';
import { reportClipping } from './clipping';
import { encodeToStdout } from './encoded-output';
import type { OptionTable, OptionValues } from './options';
import { withProgress } from './progress';
import { IGNORE_LENGTH_OPTION, INPUT_OPTION } from './read-options';
import { openInput, openOutput } from './stdio';
import { TAG_OPTIONS, tagsFromOptions } from './tag-options';
import type { Invocation, Tool } from './tool';
import { integerIn } from './values';

/** An encoder's `encoderFor` obeys it through `convertFirst`. */
export const FORMAT_OPTION = {
  flags: ['-o', '--format'],
  value: 'fmt',
  parse: parseFormat,
  help: "convert to this format first; parts left out are the input's",
} as const;

export const JOBS_OPTION = {
  flags: ['-j'],
  value: 'threads',
  parse: integerIn(1, MAX_JOBS),
  help: "encode on this many threads; the packets then differ from one thread's",
} as const;

export const ENCODER_OPTIONS = {
  input: INPUT_OPTION,
  ignoreLength: IGNORE_LENGTH_OPTION,
  format: FORMAT_OPTION,
  ...TAG_OPTIONS,
} as const satisfies OptionTable;

/** What an encoder's file in cmd/ exports, so that transcode can give FLAGS the meaning that they have there. */
export interface EncoderCommand<Table extends OptionTable = OptionTable> {
  readonly tool: Tool<Table>;
  readonly encoderFor: (options: OptionValues<Table>) => Encoder;
  /** Left out where the options already have the codec's names. */
  readonly codecOptionsFor?: (options: OptionValues<Table>) => object;
}

interface EncodingChoices {
  /** Reads the input in some other way than `-i` or its header says. */
  readonly read?: (source: ByteSource) => AsyncIterable<Block>;
  /** Finds the input's own tags, which serve unless `--tags` names others. */
  readonly inherit?: (source: ByteSource, options: ReadTagsOptions) => Promise<Tags>;
  /** Show no progress, even on a terminal. */
  readonly quiet?: boolean;
}

export async function runEncoder(
  { options, runtime, warn }: Invocation<typeof ENCODER_OPTIONS>,
  encoder: Encoder,
  { read, inherit, quiet }: EncodingChoices = {},
): Promise<void> {
  const { input: raw, ignoreLength } = options;
  const sink = openOutput();
  const source = openInput();
  const inherited = options.tagFile === undefined ? await inherit?.(source, { ...options, warn }) : undefined;
  const tags = await tagsFromOptions(options, inherited, warn);
  const blocks = read ? read(source) : (await openPcm(source, { raw, ignoreLength, runtime, warn })).blocks;
  await encodeToStdout(sink, quiet ? blocks : withProgress(blocks), encoder, {
    runtime,
    tags,
    ...reportClipping(warn),
  });
}
