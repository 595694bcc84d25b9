// What the encoders and effects read: PCM under a WAV, AU or AIFF header, or else raw.

import type { Runtime } from '../engine/backend';
import { containerAt, isReadable, pastTags, refusal } from './identify';
import { unsupported, type AudioError } from '../base/errors';
import { ANY_DECODER } from './codecs';
import { CONTAINERS, MAGIC_BYTES, type Container } from './containers';
import type { ByteSource } from '../io/source';
import { DEFAULT_FORMAT, frameBytes, framesIn, type Block, type PcmFormat } from '../pcm/format';
import { rawBlocks } from '../pcm/raw';
import { id3v2Size } from '../tags/extent';

export interface PcmInput {
  /** The container that its header shows, if it has one. */
  readonly container?: Container;
  /** In one format; the first is empty. */
  readonly blocks: AsyncGenerator<Block>;
}

export interface PcmInputOptions {
  /** Says that the input is raw, and in what format. */
  readonly raw?: PcmFormat;
  /** The format of input that turns out to have no header. */
  readonly headerless?: PcmFormat;
  readonly ignoreLength?: boolean;
  /** Leave out what comes before this time; a file is not read up to there. */
  readonly startSeconds?: number;
  readonly runtime?: Runtime;
  readonly warn?: (message: string) => void;
}

/** Raw PCM may begin with anything, so only firm evidence counts: a magic number, a tag, or a chain of frames. */
export async function firmContainer(source: ByteSource): Promise<Container | undefined> {
  const isTagged = id3v2Size(await source.peek(MAGIC_BYTES), 0) > 0;
  const found = await containerAt(source, await pastTags(source));
  if (found && !isReadable(found)) throw refusal(found.name);
  if (found || isTagged) return found ?? CONTAINERS.mpeg;
  return source.window.toString('latin1', 0, 5) === 'OggS\0' ? CONTAINERS.ogg : undefined;
}

/** Where the codec decides the decoder, the first track is looked at, if it can be. */
async function notPcm(source: ByteSource, container: Container): Promise<AudioError> {
  const { TrackReader, toolFor } = await import('./tracks');
  const open = container.tool ? undefined : await new TrackReader(source).first().catch(() => undefined);
  const tool = open ? toolFor(container, open.track.parameters.codec) : (container.tool ?? ANY_DECODER);
  const { name } = open ?? container;
  const wanted = name.includes('PCM') ? 'WAV, AIFF, AU or raw PCM' : 'PCM';
  return unsupported(`this is ${name}, not ${wanted}; pipe it through ${tool} first`);
}

/** A compressed file is refused, with the name of its decoder. */
export async function openPcm(source: ByteSource, options: PcmInputOptions = {}): Promise<PcmInput> {
  const { raw, headerless = DEFAULT_FORMAT, ignoreLength, startSeconds = 0, runtime, warn } = options;
  const container = raw ? undefined : await firmContainer(source);
  if (!container) {
    const format = raw ?? headerless;
    await source.skip(framesIn(startSeconds, format) * frameBytes(format));
    return { blocks: rawBlocks(source, format, warn) };
  }
  if (!container.isPcm) throw await notPcm(source, container);
  const { decodeSource } = await import('./decode');
  return { container, blocks: decodeSource(source, { ...runtime, ignoreLength, startSeconds, warn }) };
}
