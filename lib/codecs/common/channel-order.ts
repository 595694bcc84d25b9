import { usualChannelsFor } from '../../pcm/channels';
import type { PcmFormat } from '../../pcm/format';

/** Vorbis and Opus put the centre between the fronts, the sides before the backs, and the LFE last. */
// prettier-ignore
const ORDERS: Record<number, readonly number[]> = {
  3: [0, 2, 1], 5: [0, 2, 1, 3, 4], 6: [0, 2, 1, 5, 3, 4], 7: [0, 2, 1, 6, 5, 3, 4], 8: [0, 2, 1, 7, 5, 6, 3, 4],
};

/** For each channel in WAV order, its place in Vorbis order. */
export function vorbisOrder(channels: number): readonly number[] {
  return ORDERS[channels] ?? Array.from({ length: channels }, (_, channel) => channel);
}

/** These codecs know only the usual layouts, so a format with another is given the least that holds its speakers. */
export function withUsualLayout({ channelMask, ...format }: PcmFormat): PcmFormat {
  if (channelMask === undefined || format.channels > 8) return format;
  return { ...format, channels: usualChannelsFor({ channels: format.channels, channelMask }) };
}
