import { aacEncoder, type AacEncoderOptions } from '../codecs/aac/encode';
import { alacEncoder } from '../codecs/alac/encode';
import { adtsMuxer } from '../containers/adts/mux';
import { m4aMuxer } from '../containers/mp4/mux';
import { flacEncoder, type FlacEncoderOptions } from '../codecs/flac/encode';
import { mp3Encoder } from '../codecs/mpeg/encode';
import type { Mp3Options as Mp3EncoderOptions } from '../codecs/mpeg/settings';
import { opusEncoder, type OpusOptions } from '../codecs/opus/encode';
import { vorbisEncoder, type VorbisOptions } from '../codecs/vorbis/encode';
import { flacMuxer, type FlacMuxerOptions } from '../containers/flac/mux';
import { mp3Muxer, type Mp3MuxerOptions } from '../containers/mpeg/mux';
import { oggMuxer } from '../containers/ogg/mux';
import { wavEncoder } from '../containers/wav/encode';
import { replaceFile } from '../io/replace';
import { convertFirst } from '../media/convert-first';
import { parseFormat } from '../pcm/format';
import { encodeTo, type EncodeContext, type Encoder } from '../stream/encoder';
import { muxed } from '../stream/muxer';
import type { Tags } from '../tags/tags';
import { blocksIn, copyOut, type Blocks } from './blocks';
import { promiseCall, streamCall } from './call';
import { pathOf, type Path } from './input';
import { aBoolean, anObject, aNumber, aString, oneOf } from './options';
import type { CallOptions, Check, Checks } from './options';
import { checkTags } from './tags';

export type { OpusOptions, VorbisOptions };
export interface FlacOptions extends FlacEncoderOptions, FlacMuxerOptions {}
export interface Mp3Options extends Mp3EncoderOptions, Mp3MuxerOptions {}

export interface AacOptions extends AacEncoderOptions {
  /** Writes a bare stream, which cannot state its exact length, in place of an M4A file. */
  readonly adts?: boolean;
}

interface CommonEncodeOptions extends CallOptions {
  /** A format string to convert to first. Parts that it leaves out are the input's. */
  readonly format?: string;
  readonly tags?: Partial<Tags>;
}

export type EncodeOptions = CommonEncodeOptions &
  (
    | ({ readonly codec: 'mp3' } & Mp3Options)
    | ({ readonly codec: 'vorbis' } & VorbisOptions)
    | ({ readonly codec: 'opus' } & OpusOptions)
    | ({ readonly codec: 'flac' } & FlacOptions)
    | ({ readonly codec: 'aac' } & AacOptions)
    | { readonly codec: 'alac' | 'wav' }
  );

interface CodecRow {
  readonly make: (options: never) => Encoder;
  /** Of types only: each encoder checks its own ranges, which may depend on the audio. */
  readonly checks: Readonly<Record<string, Check>>;
}

const row = <Options>(make: (options: Options) => Encoder, checks: Checks<Options>): CodecRow => ({ make, checks });

const CODECS: Record<EncodeOptions['codec'], CodecRow> = {
  mp3: row<Mp3Options>((options) => muxed(mp3Encoder(options), mp3Muxer(options)), {
    kbps: aNumber,
    maxKbps: aNumber,
    vbrQuality: aNumber,
    abrKbps: aNumber,
    mode: oneOf('stereo', 'joint', 'force', 'mono'),
    effort: aNumber,
    rate: aNumber,
    crc: aBoolean,
    copyright: aBoolean,
    copy: aBoolean,
    emphasis: oneOf('none', '50/15', 'ccitt'),
    unfiltered: aBoolean,
    differentBlocks: aBoolean,
    athOnly: aBoolean,
    noXing: aBoolean,
    id3Version: oneOf(3, 4),
    jobs: aNumber,
  }),
  vorbis: row<VorbisOptions>((options) => muxed(vorbisEncoder(options), oggMuxer), { quality: aNumber }),
  opus: row<OpusOptions>((options) => muxed(opusEncoder(options), oggMuxer), { kbps: aNumber, jobs: aNumber }),
  flac: row<FlacOptions>((options) => muxed(flacEncoder(options), flacMuxer(options)), {
    level: aNumber,
    paddingBytes: aNumber,
  }),
  aac: row<AacOptions>((options) => muxed(aacEncoder(options), options.adts ? adtsMuxer : m4aMuxer), {
    kbps: aNumber,
    jobs: aNumber,
    adts: aBoolean,
  }),
  alac: row(() => muxed(alacEncoder, m4aMuxer), {}),
  wav: row(() => wavEncoder(), {}),
};

export function checksFor(options: EncodeOptions): Checks<EncodeOptions> {
  const codec = oneOf(...Object.keys(CODECS));
  anObject('options', options);
  codec('codec', options.codec);
  return { ...CODECS[options.codec].checks, codec, format: aString, tags: anObject };
}

export function encoderFor(options: EncodeOptions): Encoder {
  const format = options.format === undefined ? undefined : parseFormat(options.format);
  return convertFirst(format, CODECS[options.codec].make(options as never));
}

const contextFor = ({ engine, threads, tags }: EncodeOptions): Omit<EncodeContext, 'rewritable'> => ({
  runtime: { engine, threads },
  tags: checkTags(tags),
});

/** Encodes as into a pipe: the stream is valid, but its header states no length. */
export function encode(blocks: Blocks, options: EncodeOptions): AsyncGenerator<Uint8Array, void> {
  async function* chunks(checked: EncodeOptions, ended: AbortSignal): AsyncGenerator<Uint8Array> {
    const input = blocksIn(blocks, ended);
    for await (const chunk of encoderFor(checked)(input, { ...contextFor(checked), rewritable: false })) {
      if (chunk.length > 0) yield await copyOut(chunk);
    }
  }
  return streamCall('encode', options, () => checksFor(options), chunks);
}

/** Encodes into a file with a finished header. The file appears only when it is complete. */
export async function encodeFile(path: Path, blocks: Blocks, options: EncodeOptions): Promise<void> {
  await promiseCall('encodeFile', options, checksFor(options), (checked, ended) => {
    const [input, encoder, context] = [blocksIn(blocks, ended), encoderFor(checked), contextFor(checked)];
    return replaceFile(pathOf(path), async (sink) => {
      await encodeTo(sink, input, encoder, context);
      ended.throwIfAborted();
    });
  });
}
