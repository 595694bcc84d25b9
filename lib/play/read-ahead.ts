// Follows the queue and decodes ahead of what is played, boundedly, so that opening a track makes no gap.

import { Condition } from '../base/condition';
import { msToFrames } from '../mix/devices/device';
import type { Entry } from './entry';
import type { Queue } from './queue';
import { Sequence, type SequenceHost } from './sequence';
import { Slot } from './slot';

/** Time enough to connect to the next track's server while this one plays on. */
const LOW_FRAMES = msToFrames(4000);

/** Decoding rests until this much has been played, since waking costs more than decoding a block does. */
const REFILL_FRAMES = msToFrames(500);

/** Bounds how far a run of tiny or bad entries is followed. */
const MAX_SLOTS = 500;

export interface ReadAheadOptions extends Pick<SequenceHost<Entry>, 'runtime' | 'reconnects' | 'refuseFeedback'> {
  /** What is needed beyond the usual: enough to fill an empty output, and both sides of a crossfade. */
  extraFrames(): number;
  onChange(): void;
}

export class ReadAhead<E extends Entry> {
  /** From the one that is being heard to the one that is being decoded. */
  readonly slots: Slot<E>[];
  /** A bug or bad usage, which ends the playing. */
  fault: { readonly error: unknown } | undefined;
  private sequence: Sequence<E> | undefined;
  private secondsToSkip = 0;
  private isResting = false;
  private readonly roomMade = new Condition();
  /** The entries since the last that had any sound. A queue that comes back to one would go round for ever. */
  private readonly emptyEntries = new Set<E>();

  /** Decoding begins at once. */
  constructor(
    first: Slot<E>,
    private readonly queue: Queue<E>,
    private readonly options: ReadAheadOptions,
  ) {
    this.slots = [first];
    this.decodeFrom(first);
  }

  /** Decoding rests or has ended, so there is no more to wait for. */
  get isSettled(): boolean {
    return this.isResting || !this.sequence;
  }

  /** Call it after taking sound. */
  refill(): void {
    if (this.isResting && this.bufferedFrames() < LOW_FRAMES + this.options.extraFrames()) this.roomMade.notify();
  }

  /** Call it when the sound has run out. */
  carryOver(): void {
    this.sequence?.carryOver();
  }

  /** Forgets the first slot, which has been heard. */
  shift(): void {
    this.slots.shift();
    this.resume();
  }

  /** Discards the slots that no longer follow in the queue, and decodes what does. Returns the last slot kept, if any went. */
  recheck(): Slot<E> | undefined {
    const { slots } = this;
    const index = slots.findIndex(({ entry, next }) => next && this.queue.after(entry) !== next.entry);
    const kept = slots[index];
    if (!kept) return undefined;
    if (slots.splice(index + 1).length > 0) this.stop();
    kept.next = undefined;
    this.emptyEntries.clear();
    this.resume();
    return kept;
  }

  /** Goes on after the last slot, if that has been decoded and nothing else is being. */
  resume(): void {
    const slot = this.sequence ? undefined : this.nextSlot();
    if (slot) this.decodeFrom(slot);
  }

  stop(): void {
    this.sequence?.abort();
    this.sequence = undefined;
    this.secondsToSkip = 0;
    this.isResting = false;
    this.roomMade.notify();
  }

  private bufferedFrames(): number {
    return this.slots.reduce((sum, slot) => sum + slot.bufferedFrames, 0);
  }

  private nextSlot(): Slot<E> | undefined {
    const last = this.slots.at(-1);
    if (last?.totalFrames === undefined || last.next || this.slots.length >= MAX_SLOTS) return undefined;
    if (last.isEmpty) {
      this.emptyEntries.add(last.entry);
      this.queue.foundEmpty?.(last.entry);
    } else this.emptyEntries.clear();
    const entry = this.queue.after(last.entry);
    last.next = { entry };
    if (!entry || this.emptyEntries.has(entry)) return undefined;
    const slot = new Slot(entry, this.secondsToSkip);
    this.slots.push(slot);
    this.options.onChange();
    return slot;
  }

  private decodeFrom(first: Slot<E>): void {
    const sequence: Sequence<E> = new Sequence(first, {
      ...this.options,
      needsTags: this.queue.gain !== undefined,
      nextSlot: () => this.nextSlot(),
      expand: (slot, children) => this.expand(slot, children),
      room: (signal) => this.room(signal),
    });
    this.sequence = sequence;
    const onEnd = (): void => {
      if (this.sequence !== sequence) return;
      this.sequence = undefined;
      this.secondsToSkip = sequence.secondsToSkip;
      this.resume();
    };
    void sequence
      .run()
      .then(onEnd)
      .catch((error: unknown) => (this.fault ??= { error }))
      .finally(() => this.options.onChange());
  }

  private expand(slot: Slot<E>, children: readonly Entry[]): void {
    const before = this.slots[this.slots.indexOf(slot) - 1];
    // The queue may tell of this as an edit before it returns, and the slot must outlast that.
    if (before) before.next = undefined;
    try {
      slot.entry = this.queue.expand(slot.entry, children);
    } finally {
      if (before) before.next = { entry: slot.entry };
    }
  }

  private async room(signal: AbortSignal): Promise<void> {
    const rests = !signal.aborted && this.bufferedFrames() >= LOW_FRAMES + REFILL_FRAMES + this.options.extraFrames();
    this.isResting ||= rests;
    this.options.onChange();
    if (!rests) return;
    await this.roomMade.wait();
    if (!signal.aborted) this.isResting = false;
  }
}
