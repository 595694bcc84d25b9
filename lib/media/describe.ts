// What a file holds, and how long it is, without decoding it.

import { AudioError } from '../base/errors';
import type { ByteSource } from '../io/source';
import type { PcmFormat } from '../pcm/format';
import { positionAfter } from '../stream/batch-builder';
import type { CodecId, StatedTrack } from '../stream/track';
import type { ReadTagsOptions, Tags } from '../tags/tags';
import type { Container } from './containers';
import { identify } from './identify';
import { tagsOfSource } from './read-tags';
import { TrackReader, withCodec, type OpenTrack, type TrackOptions } from './tracks';

export interface AudioProperties {
  readonly container: Container;
  readonly codec: CodecId;
  /** The name of the container with the codec, as in `Ogg Opus`. */
  readonly name: string;
  /** The file's own, at its start. */
  readonly format: PcmFormat;
  readonly seconds: number;
  readonly hasVideo: boolean;
}

function propertiesOf({ container, track, codec, name }: OpenTrack<StatedTrack>, seconds: number): AudioProperties {
  const { parameters, hasVideo = false } = track;
  return { container, codec: parameters.codec, name, format: codec.format, seconds, hasVideo };
}

/** The exact length, from the packets. Damage is given as `failure`, with the length of all that there is. */
async function walk(source: ByteSource, options: TrackOptions): Promise<[AudioProperties, failure?: AudioError]> {
  let failure: AudioError | undefined;
  let first: OpenTrack | undefined;
  const framesByRate = new Map<number, number>();

  async function* lengthOf(open: OpenTrack): AsyncGenerator<[rate: number, frames: number]> {
    first ??= open;
    let frames = 0;
    for await (const batch of open.track.packets(open.codec, Infinity)) {
      frames = Math.max(0, Math.min(positionAfter(batch), batch.end));
    }
    yield [open.codec.format.rate, frames];
  }
  try {
    for await (const [rate, frames] of new TrackReader(source, options).each(lengthOf)) {
      framesByRate.set(rate, (framesByRate.get(rate) ?? 0) + frames);
    }
  } catch (error) {
    if (framesByRate.size === 0 || !(error instanceof AudioError) || error.kind === 'io') throw error;
    failure = error;
  }
  const seconds = [...framesByRate].reduce((sum, [rate, frames]) => sum + frames / rate, 0);
  return [propertiesOf(first!, seconds), failure];
}

/** Finds the exact length of a file or a pipe by walking its packets, and fails if that shows damage. */
export async function measure(source: ByteSource, options: TrackOptions = {}): Promise<AudioProperties> {
  const [properties, failure] = await walk(source, options);
  if (failure) throw failure;
  return properties;
}

/** From the headers of a file. Only one that states no length, such as an MP3 with no Xing frame, is walked. */
export async function describeAudio(source: ByteSource, options: TrackOptions = {}): Promise<AudioProperties> {
  const container = await identify(source);
  const stated = (options.track ?? 1) === 1 && (await (await container.demuxer()).describeTrack?.(source));
  const open = await (stated ? withCodec(container, stated) : new TrackReader(source, options).first(container));
  const frames = await open.track.statedFrames?.(open.codec);
  source.rewind();
  if (frames !== undefined) return propertiesOf(open, frames / open.codec.format.rate);
  const [properties] = await walk(source, options);
  source.rewind();
  return properties;
}

/** The source is a file, and is left at its start. */
export async function describe(
  source: ByteSource,
  options: TrackOptions & ReadTagsOptions = {},
): Promise<AudioProperties & { readonly tags: Tags }> {
  return { ...(await describeAudio(source, options)), tags: await tagsOfSource(source, options) };
}
