// The public API: see audio9(3). Unlike inside the library, the bytes that it gives belong to the caller.

import type { Runtime } from './engine/backend';
import { decodeInputs } from './media/decode';
import { encodeTo, type Encoder } from './stream/encoder';
import { usageError } from './base/errors';
import { flacEncoder, type FlacOptions } from './containers/flac/encode';
import { fileSource } from './io/reader';
import { replaceFile } from './io/replace';
import { sourceOf, type ByteSource } from './io/source';
import { checkRange } from './base/limits';
import { mp3Encoder } from './containers/mpeg/encode';
import type { Mp3Options } from './codecs/mpeg/settings';
import { opusEncoder, type OpusOptions } from './containers/ogg/opus-encode';
import { convertBlocks } from './pcm/convert';
import type { ConvertOptions } from './pcm/converter';
import * as pcm from './pcm/format';
import { rawBlocks } from './pcm/raw';
import { NO_TAGS, type Tags } from './tags/tags';
import { vorbisEncoder, type VorbisOptions } from './containers/ogg/vorbis-encode';
import { wavEncoder } from './containers/wav/encode';

export type { Engine, Runtime } from './engine/backend';
export { AudioError, type ErrorKind } from './base/errors';
export { DEFAULT_FORMAT, formatString, frameBytes, parseFormat, type PcmFormat } from './pcm/format';
export type { Quality } from './pcm/resample/resampler';
export { readTags } from './media/read-tags';
export { carriedOver, type Field, type Picture, type Tags } from './tags/tags';
export type { ConvertOptions, FlacOptions, Mp3Options, OpusOptions, VorbisOptions };

/** Whole frames of interleaved PCM. */
export type Block = Pick<pcm.Block, 'format' | 'data'>;

export type Blocks = AsyncIterable<Block> | Iterable<Block>;

/** A path, all the bytes, or chunks of them, such as a Node stream. */
export type Input = string | Uint8Array | AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface DecodeOptions extends ConvertOptions {
  /** A format string. Parts that it leaves out are the source's own. */
  readonly format?: string;
  readonly startSeconds?: number;
  readonly ignoreCrc?: boolean;
}

export type EncodeOptions = Runtime & { readonly tags?: Partial<Tags> } & (
    | ({ readonly codec: 'mp3' } & Mp3Options)
    | ({ readonly codec: 'vorbis' } & VorbisOptions)
    | ({ readonly codec: 'opus' } & OpusOptions)
    | ({ readonly codec: 'flac' } & FlacOptions)
    | { readonly codec: 'wav' }
  );

function sourceFor(input: Input): ByteSource {
  return typeof input === 'string' ? fileSource(input) : sourceOf(input instanceof Uint8Array ? [input] : input);
}

const targetFor = (format: string | undefined): ((source: pcm.PcmFormat) => pcm.PcmFormat) => {
  const parts = format === undefined ? {} : pcm.parseFormat(format);
  return (source) => pcm.completeFormat(parts, source);
};

/** Copies, and lets the event loop turn: files are read and codecs run without waiting for it. */
async function released(bytes: Uint8Array): Promise<Buffer> {
  const copy = Buffer.alloc(bytes.length);
  copy.set(bytes);
  await new Promise(setImmediate);
  return copy;
}

/** A stream with no audio gives one empty block, to tell its format. No other block is empty. */
async function* releasedBlocks(blocks: AsyncIterable<pcm.Block>): AsyncGenerator<Block, void> {
  let untold: pcm.PcmFormat | undefined;
  let hasAudio = false;
  for await (const { format, data } of blocks) {
    untold = format;
    hasAudio ||= data.length > 0;
    if (data.length > 0) yield { format, data: await released(data) };
  }
  if (untold && !hasAudio) yield { format: untold, data: pcm.NO_BYTES };
}

async function* checkedBlocks(blocks: Blocks): AsyncGenerator<Block, void> {
  for await (const { format, data } of blocks) {
    const name = pcm.formatString(format);
    pcm.parseFormat(name);
    if (data.length % pcm.frameBytes(format) !== 0)
      throw usageError(`${data.length} bytes are not whole frames of ${name}`);
    yield { format, data };
  }
}

/** Decodes any format that anydec does. Damage is thrown after all the audio that could be decoded. */
export async function* decode(input: Input, options: DecodeOptions = {}): AsyncGenerator<Block, void> {
  checkRange('startSeconds', options.startSeconds, 0, Number.MAX_SAFE_INTEGER);
  const target = targetFor(options.format);
  yield* releasedBlocks(decodeInputs([{ open: () => sourceFor(input) }], { ...options, target }));
}

/** Reads headerless PCM. Parts that `format` leaves out come from s16c2r44100. A last partial frame is dropped. */
export async function* readPcm(input: Input, format?: string): AsyncGenerator<Block, void> {
  const whole = targetFor(format)(pcm.DEFAULT_FORMAT);
  const source = sourceFor(input);
  try {
    yield* releasedBlocks(rawBlocks(source, whole));
  } finally {
    source.close();
  }
}

/** Parts that `format` leaves out are those of the first block. */
export async function* convert(
  blocks: Blocks,
  format: string,
  options: ConvertOptions = {},
): AsyncGenerator<Block, void> {
  yield* releasedBlocks(convertBlocks(checkedBlocks(blocks), targetFor(format), options));
}

function encoderFor(options: EncodeOptions): Encoder {
  switch (options.codec) {
    case 'mp3':
      return mp3Encoder(options);
    case 'vorbis':
      return vorbisEncoder(options);
    case 'opus':
      return opusEncoder(options);
    case 'flac':
      return flacEncoder(options);
    case 'wav':
      return wavEncoder();
    default:
      throw usageError(`'${(options as { codec: string }).codec}' is not one of mp3, vorbis, opus, flac, wav`);
  }
}

function contextFor({ engine, threads, tags }: EncodeOptions): { runtime: Runtime; tags: Tags } {
  const fields = (tags?.fields ?? []).map(([name, value]) => [name.toUpperCase(), value] as const);
  const bad = fields.find(([name]) => !/^[ -<>-}]+$/.test(name));
  if (bad) throw usageError(`'${bad[0]}' is not a field's name, which is plain ASCII with no =`);
  return { runtime: { engine, threads }, tags: { ...NO_TAGS, ...tags, fields } };
}

/** Encodes as into a pipe: the stream is valid, but its header states no length. */
export async function* encode(blocks: Blocks, options: EncodeOptions): AsyncGenerator<Uint8Array, void> {
  const input = checkedBlocks(blocks);
  try {
    for await (const chunk of encoderFor(options)(input, { ...contextFor(options), rewritable: false })) {
      if (chunk.length > 0) yield await released(chunk);
    }
  } finally {
    void input.return();
  }
}

/** Encodes into a file with a finished header. The file appears only when it is complete. */
export async function encodeFile(path: string, blocks: Blocks, options: EncodeOptions): Promise<void> {
  const [encoder, context] = [encoderFor(options), contextFor(options)];
  await replaceFile(path, (sink) => encodeTo(sink, checkedBlocks(blocks), encoder, context));
}
