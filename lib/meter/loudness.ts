// Integrated loudness by ITU-R BS.1770, as EBU R 128 uses it, and loudness range by EBU Tech 3342.

import type { Shape } from '../pcm/format';
import { GatedBlocks, type GatingBlocks } from './gating';
import { KWeighting } from './k-weighting';
import { MAX_FRAMES } from './loops';

/** Blocks overlap: one ends after every hop. */
const HOPS_PER_SECOND = 10;
const MOMENTARY_HOPS = 4;
const SHORT_TERM_HOPS = 30;

const LOUDNESS_GATE_LU = -10;
const RANGE_GATE_LU = -20;

/** In LUFS, of tracks played one after another; -Infinity for silence. */
export function albumLoudness(tracks: readonly GatingBlocks[]): number {
  const album = new GatedBlocks(LOUDNESS_GATE_LU);
  for (const track of tracks) album.addAll(track);
  return album.mean();
}

/** Gathers K-weighted energy into the standard's blocks. */
export class LoudnessBlocks {
  private readonly momentary = new GatedBlocks(LOUDNESS_GATE_LU);
  private readonly shortTerm = new GatedBlocks(RANGE_GATE_LU);
  /** The energy of the last few whole hops. */
  private readonly recent: number[] = [];
  private hops = 0;
  private frames = 0;
  private hopEnergy = 0;
  private hopEnd: number;

  constructor(private readonly rate: number) {
    this.hopEnd = this.frameAt(1);
  }

  /** Audio too short for a single block is taken as one. */
  get gated(): GatedBlocks {
    if (this.hops >= MOMENTARY_HOPS) return this.momentary;
    const whole = new GatedBlocks(LOUDNESS_GATE_LU);
    whole.add(this.recent.reduce((sum, hop) => sum + hop, this.hopEnergy) / this.frames);
    return whole;
  }

  /** In LUFS; -Infinity for silence. */
  get integrated(): number {
    return this.gated.mean();
  }

  /** In LU. */
  get range(): number {
    return this.shortTerm.spread(0.1, 0.95);
  }

  get framesLeftInHop(): number {
    return this.hopEnd - this.frames;
  }

  /** Takes the energy of the next frames. Where they span hops, it is shared out evenly. */
  add(energy: number, frames: number): void {
    for (let left = frames; left > 0;) {
      const taken = Math.min(left, this.framesLeftInHop);
      this.hopEnergy += (energy * taken) / frames;
      this.frames += taken;
      left -= taken;
      if (this.frames === this.hopEnd) this.endHop();
    }
  }

  /** A hop has at least one frame, however low the rate. */
  private frameAt(hop: number): number {
    return Math.max(hop, Math.round((hop * this.rate) / HOPS_PER_SECOND));
  }

  private endHop(): void {
    if (this.recent.push(this.hopEnergy) > SHORT_TERM_HOPS) this.recent.shift();
    this.hopEnergy = 0;
    this.hopEnd = this.frameAt(++this.hops + 1);
    if (this.hops >= MOMENTARY_HOPS) this.momentary.add(this.powerOfLast(MOMENTARY_HOPS));
    if (this.hops >= SHORT_TERM_HOPS) this.shortTerm.add(this.powerOfLast(SHORT_TERM_HOPS));
  }

  private powerOfLast(hops: number): number {
    const energy = this.recent.slice(-hops).reduce((sum, hop) => sum + hop, 0);
    return energy / (this.frames - this.frameAt(this.hops - hops));
  }
}

export class LoudnessMeter {
  readonly blocks: LoudnessBlocks;
  private readonly weighting: KWeighting;

  constructor(private readonly shape: Shape) {
    this.blocks = new LoudnessBlocks(shape.rate);
    this.weighting = new KWeighting(shape);
  }

  /** Takes whole frames of finite samples. */
  push(samples: Float64Array): void {
    const { channels } = this.shape;
    for (let at = 0; at < samples.length;) {
      const part = samples.subarray(at, (at += Math.min(this.blocks.framesLeftInHop, MAX_FRAMES) * channels));
      this.blocks.add(this.weighting.energyOf(part), part.length / channels);
    }
  }
}
