// The layouts that AAC is written in. ffmpeg's encoder, which both back ends are, orders some of them in ways that
// decoders do not agree on. Those are encoded in parts that it gets right, and the parts' elements are put in one packet.

import { maskOf, SPEAKER, usualChannelsFor, type Layout } from '../../pcm/channels';
import { channelMapOf, OBJECT_TYPE, type AacConfig } from './config';
import { ELEMENT, type AudioElement } from './program';

export const MAX_ENCODED_CHANNELS = 8;

/** What one encoder takes. Every part but the first is one element. */
export interface Part {
  /** Its channels' places in a frame, in WAV order. */
  readonly places: readonly number[];
  /** What that one element becomes. */
  readonly element?: AudioElement;
}

interface Plan extends Pick<AacConfig, 'channelConfiguration' | 'program'> {
  readonly parts: readonly Part[];
}

const { FL, FR, FC, BC } = SPEAKER;
const CENTRE_SURROUND = FL | FR | FC | BC;

const single = (tag: number): AudioElement => ({ type: ELEMENT.single, tag });
const pair = (tag: number): AudioElement => ({ type: ELEMENT.pair, tag });
const NO_ELEMENTS = { front: [], side: [], back: [], lfe: [], hasCoupling: false };

const whole = (channelConfiguration: number, channels = channelConfiguration): Plan => ({
  channelConfiguration,
  parts: [{ places: Array.from({ length: channels }, (_, place) => place) }],
});

/** For the usual layouts, by channel count. */
const PLANS: Record<number, Plan> = {
  1: whole(1),
  2: whole(2),
  3: { channelConfiguration: 3, parts: [{ places: [2] }, { places: [0, 1], element: pair(0) }] },
  4: {
    channelConfiguration: 0,
    program: { ...NO_ELEMENTS, front: [pair(0)], back: [pair(1)] },
    parts: [{ places: [0, 1] }, { places: [2, 3], element: pair(1) }],
  },
  5: whole(5),
  6: whole(6),
  7: {
    channelConfiguration: 0,
    program: {
      ...NO_ELEMENTS,
      front: [single(0), pair(0)],
      side: [pair(1)],
      back: [single(1)],
      lfe: [{ type: ELEMENT.lfe, tag: 0 }],
    },
    parts: [{ places: [0, 1, 2, 3, 5, 6] }, { places: [4], element: single(1) }],
  },
  8: whole(7, 8),
};

/** The least layout with a plan that holds the speakers of `layout`. */
export function encodableLayout(layout: Layout): Layout {
  if (layout.channelMask === CENTRE_SURROUND && layout.channels === 4)
    return { channels: 4, channelMask: CENTRE_SURROUND };
  return { channels: usualChannelsFor(layout) };
}

const planFor = (layout: Layout): Plan => (layout.channelMask === CENTRE_SURROUND ? whole(4) : PLANS[layout.channels]!);

export const partsFor = (layout: Layout): readonly Part[] => planFor(layout).parts;

export function configFor(layout: Layout, rate: number): AacConfig {
  const { channelConfiguration, program } = planFor(layout);
  // Unless SBR is denied, some decoders expect it at the lower rates, and double them.
  return { objectType: OBJECT_TYPE.lc, rate, channelConfiguration, program, sbr: false };
}

/** The speakers of the channel configuration for this many channels, which is what a part's encoder is told. */
export function partMask(channels: number): number {
  const config = { objectType: OBJECT_TYPE.lc, rate: 0, channelConfiguration: Math.min(channels, 7) };
  return maskOf(channelMapOf(config).layout);
}
