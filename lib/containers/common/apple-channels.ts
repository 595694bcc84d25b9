// The `chan` chunk of CAF and QuickTime: a tag that names a layout, a mask of speakers, and a count of channels that are described one by one.

import { mapSpeakers } from '../../codecs/common/speakers';
import { SPEAKER, speakersIn } from '../../pcm/channels';
import type { CodecParameters } from '../../stream/track';

const BY_DESCRIPTIONS = 0;
const BY_MASK = 1;
const HEADER_BYTES = 12;
const DESCRIPTION_BYTES = 20;

const { FL, FR, FC, LFE, BL, BR, FLC, FRC, BC, SL, SR } = SPEAKER;

/** By the high half of the tag. Those that are in the usual order for their number of channels are left out. */
// prettier-ignore
const LAYOUTS: Record<number, readonly number[]> = {
  109: [FL, FR, BL, BR, FC], 110: [FL, FR, BL, BR, FC, BC], 114: [FC, FL, FR], 115: [FL, FR, FC, BC], 116: [FC, FL, FR, BC],
  118: [FL, FR, BL, BR, FC], 119: [FL, FC, FR, BL, BR], 120: [FC, FL, FR, BL, BR], 122: [FL, FR, BL, BR, FC, LFE],
  123: [FL, FC, FR, BL, BR, LFE], 124: [FC, FL, FR, BL, BR, LFE], 125: [FL, FR, FC, LFE, SL, SR, BC],
  126: [FL, FR, FC, LFE, BL, BR, FLC, FRC], 127: [FC, FLC, FRC, FL, FR, BL, BR, LFE],
  129: [FL, FR, BL, BR, FC, LFE, FLC, FRC], 131: [FL, FR, BC], 133: [FL, FR, LFE], 134: [FL, FR, LFE, BC],
  135: [FL, FR, LFE, BL, BR], 136: [FL, FR, FC, LFE], 137: [FL, FR, FC, LFE, BC], 138: [FL, FR, BL, BR, LFE],
};

/** The labels from 1 are WAV's speakers in turn. 33 and 34 are the second surround pair of 7.1. */
const speakerOf = (label: number): number => Object.values(SPEAKER)[label - 1] ?? { 33: SL, 34: SR }[label] ?? 0;

function speakersOf(chan: Buffer, channels: number): readonly number[] | undefined {
  const tag = chan.readUInt16BE(0);
  if (tag === BY_MASK) return speakersIn(chan.readUInt32BE(4));
  if (tag !== BY_DESCRIPTIONS || chan.length < HEADER_BYTES + channels * DESCRIPTION_BYTES) return LAYOUTS[tag];
  return Array.from({ length: channels }, (_, index) =>
    speakerOf(chan.readUInt32BE(HEADER_BYTES + index * DESCRIPTION_BYTES)),
  );
}

/** Adds the speakers that `chan` names to the parameters of PCM. */
export function withSpeakers(parameters: CodecParameters, chan: Buffer | undefined): CodecParameters {
  const { channels } = parameters;
  const speakers = chan && chan.length >= HEADER_BYTES && channels > 2 ? speakersOf(chan, channels) : undefined;
  if (speakers?.length !== channels) return parameters;
  const { layout, places } = mapSpeakers(speakers);
  return { ...parameters, channelMask: layout.channelMask, channelPlaces: places };
}
