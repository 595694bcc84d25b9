import { layoutOf, type Layout } from '../../pcm/channels';

/** How a codec's channels lie in a frame of PCM. */
export interface ChannelMap {
  readonly layout: Layout;
  /** For each channel in the codec's order, its place in WAV order. */
  readonly places: readonly number[];
}

/** From the speaker of each channel, or 0 for one that has none. Those come last, in the codec's order. */
export function mapSpeakers(speakers: readonly number[]): ChannelMap {
  const named = speakers.map((speaker, channel) => (speakers.indexOf(speaker) === channel ? speaker : 0));
  const keys = named.map((speaker, channel) => speaker || 2 ** 32 + channel);
  const mask = named.reduce((all, speaker) => all | speaker, 0);
  return {
    layout: layoutOf(speakers.length, mask),
    places: keys.map((key) => keys.filter((other) => other < key).length),
  };
}
