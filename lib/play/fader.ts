// Takes sound from the slots in order, and applies the volume, each entry's gain and the crossfade.

import { DEFAULT_FORMAT } from '../pcm/format';
import { FRAME_BYTES } from '../mix/devices/device';
import type { Entry } from './entry';
import type { Slot } from './slot';

/** Frames in the default format, whose factor moves evenly between two values, so that a change makes no click. */
interface Layer {
  readonly bytes: Uint8Array;
  readonly from: number;
  readonly to: number;
}

const { channels } = DEFAULT_FORMAT;

const viewOf = ({ buffer, byteOffset, length }: Uint8Array): DataView => new DataView(buffer, byteOffset, length);

/** The sum of one layer or two of the same length. A lone layer at a factor of 1 is returned as it is. */
export function blend(first: Layer, second?: Layer): Uint8Array {
  if (!second && first.from === 1 && first.to === 1) return first.bytes;
  const other = second ?? { bytes: first.bytes, from: 0, to: 0 };
  const bytes = new Uint8Array(first.bytes.length);
  const frames = bytes.length / FRAME_BYTES;
  const [a, b, out] = [viewOf(first.bytes), viewOf(other.bytes), viewOf(bytes)];
  const [stepA, stepB] = [(first.to - first.from) / frames, (other.to - other.from) / frames];
  for (let frame = 0, at = 0; frame < frames; frame++) {
    const factorA = first.from + stepA * frame;
    const factorB = other.from + stepB * frame;
    for (let channel = 0; channel < channels; channel++, at += 2) {
      const sum = Math.floor(a.getInt16(at, true) * factorA + b.getInt16(at, true) * factorB + 0.5);
      out.setInt16(at, Math.max(-32768, Math.min(32767, sum)), true);
    }
  }
  return bytes;
}

export interface Levels<E extends Entry> {
  /** The volume times the entry's gain. */
  factorOf(slot: Slot<E>): number;
  crossfadeFrames(): number;
}

export class Fader<E extends Entry> {
  /** The frames taken so far, which is the position in the output. */
  position = 0;
  /** The crossfade under way. */
  private fade: { readonly from: Slot<E>; readonly into: Slot<E>; readonly frames: number } | undefined;

  constructor(
    private readonly slots: readonly Slot<E>[],
    private readonly levels: Levels<E>,
  ) {}

  /** The slot that the next frames come from. Those before it are given their `endsAt` here. */
  current(): Slot<E> | undefined {
    return this.slots.find((slot) => {
      if (slot.isComplete && slot.bufferedFrames === 0) slot.endsAt ??= this.position;
      return slot.endsAt === undefined;
    });
  }

  /** Up to this many frames. The current slot must have some. */
  take(mostFrames: number): Uint8Array {
    const slot = this.current()!;
    const next = this.slots[this.slots.indexOf(slot) + 1];
    const left = slot.bufferedFrames;
    if (this.fade?.from !== slot || this.fade.into !== next) this.fade = undefined;
    const overlap = this.fade?.frames ?? this.possibleOverlap(slot, next);
    const frames = Math.min(mostFrames, left > overlap ? left - overlap : left);
    if (next && left <= overlap) this.fade ??= { from: slot, into: next, frames: left };
    const { fade } = this;
    const share = fade ? (left - frames) / fade.frames : 1;
    const layer = this.layerOf(slot, frames, share, fade ? left / fade.frames : 1);
    const bytes = blend(layer, fade && this.layerOf(fade.into, frames, 1 - share, 0));
    this.position += frames;
    return bytes;
  }

  /** A fade takes at most half of either track, and no more than has been decoded of the second. */
  private possibleOverlap(slot: Slot<E>, next: Slot<E> | undefined): number {
    if (!next || !slot.isComplete) return 0;
    const halves = Math.min(slot.receivedFrames, next.totalFrames ?? Infinity) / 2;
    return Math.min(this.levels.crossfadeFrames(), Math.floor(halves), next.bufferedFrames);
  }

  /** `share` is the slot's part in the sound after these frames, and `firstShare` its part if they are its first. */
  private layerOf(slot: Slot<E>, frames: number, share: number, firstShare: number): Layer {
    const factor = this.levels.factorOf(slot);
    const from = slot.factor ?? factor * firstShare;
    slot.factor = factor * share;
    slot.beginsAt ??= this.position;
    return { bytes: slot.take(frames), from, to: slot.factor };
  }
}
