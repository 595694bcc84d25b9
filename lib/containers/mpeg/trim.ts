// What an MP3 says of the silence that its encoder added at both ends.

import { DECODER_DELAY } from '../../codecs/mpeg/header';

export interface Trim {
  /** Frames of PCM to drop from the start of the decoder's output. */
  readonly delay: number;
  /** Frames of PCM that the decoder gives for the whole stream. */
  readonly decodedFrames: number;
  /** Frames of PCM that are audio. */
  readonly audioFrames: number;
  /** The size of the stream, if stated. */
  readonly sizeInBytes?: number;
}

const ITUNES_NAME = 'iTunSMPB';

/** No encoder adds more at either end. */
const MAX_ADDED_FRAMES = 16384;

/** An encoder's usual 576 frames, and the decoder's delay. */
const LEAST_WHOLE_DELAY = 576 + DECODER_DELAY;

/** From an ID3v2 tag's iTunSMPB comment, in any encoding: hex numbers, of which the second to fourth count frames. */
export function itunesTrim(tag: Buffer): Trim | undefined {
  const at = Math.max(tag.indexOf(ITUNES_NAME), tag.indexOf([...ITUNES_NAME].join('\0')));
  if (at < 0) return undefined;
  const text = tag.toString('latin1', at, at + 256).replace(/[^ -~]/g, '');
  const fields = /^iTunSMPB *[\da-f]{8} ([\da-f]{8}) ([\da-f]{8}) ([\da-f]{16})/i.exec(text);
  const [delay = 0, padding = 0, audioFrames = 0] = fields?.slice(1).map((hex) => parseInt(hex, 16)) ?? [];
  if (audioFrames === 0 || Math.max(delay, padding) > MAX_ADDED_FRAMES) return undefined;
  // iTunes counts as LAME does, without the decoder's delay. Numbers that leave no room for it already include it.
  const includesDecoder = padding < DECODER_DELAY || delay >= LEAST_WHOLE_DELAY;
  return {
    delay: delay + (includesDecoder ? 0 : DECODER_DELAY),
    decodedFrames: delay + audioFrames + padding,
    audioFrames,
  };
}
