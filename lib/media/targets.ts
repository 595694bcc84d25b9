// The formats that we write: a codec in a container.

import type { CodecId } from '../stream/track';
import { CONTAINERS, type Container } from './containers';

export interface Target {
  readonly codec: CodecId;
  readonly container: Container;
  /** In lower case, with no dot. */
  readonly extension: string;
  /** The command that writes it. */
  readonly encoderTool: string;
}

/** By the names that transcode's FORMAT takes. */
export const TARGETS: ReadonlyMap<string, Target> = new Map<string, Target>([
  ['wav', { codec: 'pcm', container: CONTAINERS.wav, extension: 'wav', encoderTool: 'wavenc' }],
  ['mp3', { codec: 'mpeg', container: CONTAINERS.mpeg, extension: 'mp3', encoderTool: 'mp3enc' }],
  ['flac', { codec: 'flac', container: CONTAINERS.flac, extension: 'flac', encoderTool: 'flacenc' }],
  ['ogg', { codec: 'vorbis', container: CONTAINERS.ogg, extension: 'ogg', encoderTool: 'oggenc' }],
  ['opus', { codec: 'opus', container: CONTAINERS.ogg, extension: 'opus', encoderTool: 'opusenc' }],
  ['m4a', { codec: 'aac', container: CONTAINERS.mp4, extension: 'm4a', encoderTool: 'aacenc' }],
  ['alac', { codec: 'alac', container: CONTAINERS.mp4, extension: 'm4a', encoderTool: 'alacenc' }],
]);
