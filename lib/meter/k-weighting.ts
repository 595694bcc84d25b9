// The K-weighting of BS.1770: a high shelf for the head, then a high-pass. The standard gives coefficients for 48 kHz
// only; these are the analogue filters whose bilinear transforms they are, which gives them for any rate.

import { maskOf, SPEAKER, speakersIn, type Layout } from '../pcm/channels';
import type { Shape } from '../pcm/format';
import { meterLoops } from './loops';

const SHELF = {
  hertz: 1681.974450955533,
  q: 0.7071752369554196,
  highGain: 1.584864701130855,
  bandGain: 1.258720930232562,
};
const HIGH_PASS = { hertz: 38.13547087602444, q: 0.5003270373238773 };

/** A state that has died down this far is cleared, since arithmetic on denormal numbers is very slow. */
const FAINT = 1e-25;

/** A lower rate holds nothing that the weighting lets through. */
const LOWEST_RATE = 100;

interface Poles {
  /** The warped corner frequency. */
  readonly k: number;
  readonly a0: number;
  readonly a1: number;
  readonly a2: number;
}

function polesOf({ hertz, q }: { hertz: number; q: number }, rate: number): Poles {
  const k = Math.tan((Math.PI * hertz) / rate);
  const a0 = 1 + k / q + k * k;
  return { k, a0, a1: (2 * (k * k - 1)) / a0, a2: (1 - k / q + k * k) / a0 };
}

/** As b0 b1 b2 a1 a2. A rate with no room for the shelf's corner does without it. */
function shelfFor(rate: number): number[] {
  if (rate <= 2.1 * SHELF.hertz) return [1, 0, 0, 0, 0];
  const { k, a0, a1, a2 } = polesOf(SHELF, rate);
  const [high, band, low] = [SHELF.highGain, (SHELF.bandGain * k) / SHELF.q, k * k];
  return [(high + band + low) / a0, (2 * (low - high)) / a0, (high - band + low) / a0, a1, a2];
}

/** For a speaker at ear height, between 60 and 120 degrees from the front. */
const SIDE_WEIGHT = 1.41;

function channelWeights(layout: Layout): number[] {
  const { LFE, BL, BR, SL, SR } = SPEAKER;
  const mask = maskOf(layout);
  // A lone surround pair stands at 110 degrees, whatever a header calls it. With two pairs, the back one is past 135.
  const sides = mask & (SL | SR) ? SL | SR : BL | BR;
  const speakers = speakersIn(mask);
  return Array.from({ length: layout.channels }, (_, channel) => {
    const speaker = speakers[channel] ?? 0;
    return speaker === LFE ? 0 : speaker & sides ? SIDE_WEIGHT : 1;
  });
}

/** The doubles that meter.wat keeps for two channels: their weights, and six pairs of past samples. */
const PAIR_DOUBLES = 14;
const COEFFICIENTS = 7;

export class KWeighting {
  /** As meter.wat lays it out: the shelf's five coefficients, the high-pass's a1 and a2, then each pair of channels. */
  private readonly filter: Float64Array;
  private readonly channels: number;

  constructor(shape: Shape) {
    const { a1, a2 } = polesOf(HIGH_PASS, shape.rate);
    this.channels = shape.channels;
    this.filter = new Float64Array(COEFFICIENTS + PAIR_DOUBLES * Math.ceil(shape.channels / 2));
    if (shape.rate < LOWEST_RATE) return;
    this.filter.set([...shelfFor(shape.rate), a1, a2]);
    channelWeights(shape).forEach((weight, channel) => {
      this.filter[COEFFICIENTS + PAIR_DOUBLES * (channel >> 1) + (channel & 1)] = weight;
    });
  }

  /** Filters the next frames, of which there is at least one, and returns the weighted sum of their squares. */
  energyOf(samples: Float64Array): number {
    const { filter } = this;
    const loops = meterLoops();
    loops.filter.set(filter);
    const energy = loops.run.weightedEnergy(loops.load(samples), this.channels);
    for (let i = COEFFICIENTS; i < filter.length; i++) {
      filter[i] = Math.abs(loops.filter[i]!) < FAINT ? 0 : loops.filter[i]!;
    }
    return energy;
  }
}
