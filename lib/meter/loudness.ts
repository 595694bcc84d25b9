// Integrated loudness by ITU-R BS.1770, as EBU R 128 uses it, and loudness range by EBU Tech 3342.

import { maskOf, SPEAKER } from '../pcm/channels';
import type { PcmFormat } from '../pcm/format';
import { GatedBlocks, toLufs } from './gating';
import { KWeighting } from './k-weighting';

const { LFE, BL, BR, BC, SL, SR } = SPEAKER;
const SURROUND = BL | BR | BC | SL | SR;
const SURROUND_WEIGHT = 1.41;

/** Blocks overlap: one ends after every hop. */
const HOPS_PER_SECOND = 10;
const MOMENTARY_HOPS = 4;
const SHORT_TERM_HOPS = 30;

/** A lower rate holds nothing that the weighting lets through. */
const LOWEST_RATE = 100;

function channelWeights(format: PcmFormat): number[] {
  const speakers = Object.values<number>(SPEAKER).filter((speaker) => maskOf(format) & speaker);
  return Array.from({ length: format.channels }, (_, channel) => {
    const speaker = speakers[channel] ?? 0;
    return speaker === LFE ? 0 : speaker & SURROUND ? SURROUND_WEIGHT : 1;
  });
}

export class LoudnessMeter {
  private readonly rate: number;
  private readonly channels: readonly { index: number; weight: number; filter: KWeighting }[];
  private readonly momentary = new GatedBlocks(-10);
  private readonly shortTerm = new GatedBlocks(-20);
  /** The weighted energy of the last few whole hops. */
  private readonly recent: number[] = [];
  private hops = 0;
  private frames = 0;
  private hopEnergy = 0;

  constructor(format: PcmFormat) {
    this.rate = format.rate;
    this.channels = channelWeights(format)
      .map((weight, index) => ({ index, weight, filter: new KWeighting(format.rate) }))
      .filter(({ weight }) => weight > 0);
  }

  /** In LUFS; -Infinity for silence. Audio too short for a single block is taken as one. */
  get integrated(): number {
    if (this.hops >= MOMENTARY_HOPS) return this.momentary.mean();
    const energy = this.recent.reduce((sum, hop) => sum + hop, this.hopEnergy);
    return GatedBlocks.isAudible(energy / this.frames) ? toLufs(energy / this.frames) : -Infinity;
  }

  /** In LU. */
  get range(): number {
    return this.shortTerm.spread(0.1, 0.95);
  }

  push(planes: readonly Float64Array[]): void {
    if (this.rate < LOWEST_RATE) return;
    for (let from = 0; from < planes[0]!.length;) {
      const hopEnd = this.frameAt(this.hops + 1);
      const to = Math.min(planes[0]!.length, from + hopEnd - this.frames);
      for (const { index, weight, filter } of this.channels) {
        this.hopEnergy += weight * filter.energyOf(planes[index]!.subarray(from, to));
      }
      this.frames += to - from;
      from = to;
      if (this.frames === hopEnd) this.endHop();
    }
  }

  private frameAt(hop: number): number {
    return Math.round((hop * this.rate) / HOPS_PER_SECOND);
  }

  private endHop(): void {
    if (this.recent.push(this.hopEnergy) > SHORT_TERM_HOPS) this.recent.shift();
    this.hopEnergy = 0;
    this.hops++;
    if (this.hops >= MOMENTARY_HOPS) this.momentary.add(this.powerOfLast(MOMENTARY_HOPS));
    if (this.hops >= SHORT_TERM_HOPS) this.shortTerm.add(this.powerOfLast(SHORT_TERM_HOPS));
  }

  private powerOfLast(hops: number): number {
    const energy = this.recent.slice(-hops).reduce((sum, hop) => sum + hop, 0);
    return energy / (this.frames - this.frameAt(this.hops - hops));
  }
}
