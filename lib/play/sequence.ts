// Decodes entries one after another through one converter, so that they join without a gap, and fills their slots.

import { AudioError } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { TrackJoiner } from '../media/decode';
import type { TrackOptions } from '../media/tracks';
import { FRAME_BYTES } from '../mix/devices/device';
import { abortScope } from '../net/abort-scope';
import { convertBlocks } from '../pcm/convert';
import { Converter, planConversion } from '../pcm/converter';
import { DEFAULT_FORMAT, F64, frameCount, sameFormat, type Block, type PcmFormat } from '../pcm/format';
import { resampledLength } from '../pcm/resample/resampler';
import type { Entry } from './entry';
import { openEntry, type OpenOptions } from './open';
import type { Slot } from './slot';
import { taggedTitle } from './stream-titles';

export type DecodeSettings = Runtime &
  Pick<TrackOptions, 'track' | 'ignoreCrc' | 'ignoreLength'> &
  Pick<OpenOptions, 'tagEncoding'>;

export interface SequenceHost<E extends Entry> extends Pick<
  OpenOptions,
  'reconnects' | 'needsTags' | 'refuseFeedback'
> {
  readonly runtime: DecodeSettings;
  /** The slot to decode after the last, if decoding is to go straight on. */
  nextSlot(): Slot<E> | undefined;
  /** The slot's entry is a playlist or a folder: makes it the first of these instead. */
  expand(slot: Slot<E>, children: readonly Entry[]): void;
  /** Called after each block. Resolves once there is room for more, or the sequence is aborted. */
  room(signal: AbortSignal): Promise<void>;
}

/** A resampler is begun afresh where its input changes format, so all that is to be resampled is given the same one. */
const resampledAs = (format: PcmFormat): PcmFormat =>
  format.rate === DEFAULT_FORMAT.rate ? format : { ...DEFAULT_FORMAT, ...F64, rate: format.rate };

/** Counts the frames that the converter will make of its input, which it rounds at each change of rate. */
class OutputCount {
  private earlierFrames = 0;
  private rate = DEFAULT_FORMAT.rate;
  private framesAtRate = 0;

  get frames(): number {
    return this.earlierFrames + resampledLength(this.framesAtRate, this.rate, DEFAULT_FORMAT.rate);
  }

  add(block: Block): void {
    if (block.format.rate !== this.rate) {
      this.earlierFrames = this.frames;
      this.framesAtRate = 0;
      this.rate = block.format.rate;
    }
    this.framesAtRate += frameCount(block) + (block.skippedFrames ?? 0);
  }
}

export class Sequence<E extends Entry> {
  private readonly stopping = new AbortController();
  private readonly runtime: DecodeSettings;
  private readonly joiner: TrackJoiner;
  private readonly count = new OutputCount();
  private readonly startSeconds: number;
  private readonly startFrame: number;
  /** The slots whose sound has not all come out of the converter. */
  private readonly unfilled: Slot<E>[] = [];
  /** Frames of earlier entries that the slot being decoded is to take as its own. */
  private carriedFrames = 0;
  private widening: { readonly from: PcmFormat; readonly converter: Converter } | undefined;
  private readonly widened = new ByteBuffer();

  /** A start beyond the end of the first slot's entry falls in a later one. */
  constructor(
    private readonly first: Slot<E>,
    private readonly host: SequenceHost<E>,
  ) {
    const { startSeconds } = first;
    this.startSeconds = startSeconds;
    this.startFrame = Math.round(startSeconds * DEFAULT_FORMAT.rate);
    // More threads would only read further ahead: one decodes many times faster than anyone listens.
    this.runtime = { ...host.runtime, threads: 1 };
    this.joiner = new TrackJoiner({ ...this.runtime, startSeconds, target: () => DEFAULT_FORMAT }, resampledAs);
  }

  /** How much of the start is still to be passed over. */
  get secondsToSkip(): number {
    return Math.max(0, this.startFrame - this.count.frames) / DEFAULT_FORMAT.rate;
  }

  /** Ends when the host has no next slot. Only a bug or bad usage makes it fail. */
  async run(): Promise<void> {
    const options = { ...this.runtime, startSeconds: this.startSeconds };
    for await (const { data } of convertBlocks(this.joined(), () => DEFAULT_FORMAT, options)) {
      this.distribute(data);
      await this.host.room(this.stopping.signal);
    }
  }

  /** Closes the entry that is being decoded. The slots before it still get the end of their sound. */
  abort(): void {
    this.stopping.abort();
  }

  /**
   * A resampler holds the last few milliseconds of an entry until it gets the next one's first. If that is slow to
   * come, this makes them part of the next, so that the end of the entry can be told.
   */
  carryOver(): void {
    if (this.unfilled.at(-1)?.totalFrames !== undefined) return;
    for (const slot of this.unfilled.splice(0, this.unfilled.length - 1)) {
      this.carriedFrames += slot.totalFrames! - slot.receivedFrames;
      slot.totalFrames = slot.receivedFrames;
    }
  }

  private distribute(data: Uint8Array): void {
    while (data.length > 0 && this.unfilled.length > 0) {
      const slot = this.unfilled[0]!;
      const part = data.subarray(0, ((slot.totalFrames ?? Infinity) - slot.receivedFrames) * FRAME_BYTES);
      slot.append(part);
      data = data.subarray(part.length);
      if (slot.isComplete) this.unfilled.shift();
    }
  }

  private async *joined(): AsyncGenerator<Block> {
    const { signal } = this.stopping;
    for (let slot: Slot<E> | undefined = this.first; slot; slot = this.host.nextSlot()) {
      const before = this.count.frames;
      const from = Math.max(before, this.startFrame);
      const turn = abortScope(signal);
      slot.startSeconds = this.secondsToSkip;
      this.unfilled.push(slot);
      try {
        yield* this.entryBlocks(slot, from, turn.signal);
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof AudioError) || error.kind === 'usage') throw error;
        slot.failure = error;
      } finally {
        turn.abort();
      }
      if (slot.receiver) return;
      slot.totalFrames = Math.max(0, this.count.frames - from) + this.carriedFrames;
      this.carriedFrames = 0;
      slot.isEmpty = this.count.frames === before;
      if (signal.aborted) return;
    }
  }

  /** `from` is where the slot's first frame lies in the count. */
  private async *entryBlocks(slot: Slot<E>, from: number, signal: AbortSignal): AsyncGenerator<Block> {
    const { host } = this;
    let title: string | undefined;
    const frameNow = (): number => Math.max(0, this.count.frames - from);
    const warn = (text: string): void => void slot.notes.push({ kind: 'warning', frame: frameNow(), text });
    const { tagEncoding } = host.runtime;
    const options = { ...host, tagEncoding, signal, onTitle: (heard: string) => (title = heard), onWarning: warn };
    let opened = await openEntry(slot.entry, options);
    while (Array.isArray(opened)) {
      signal.throwIfAborted();
      host.expand(slot, opened);
      opened = await openEntry(slot.entry, options);
    }
    signal.throwIfAborted();
    if (typeof opened === 'function') {
      slot.receiver = opened;
      return;
    }
    for await (const block of opened.blocks((source) => this.joiner.blocksOf(source, { warn }))) {
      signal.throwIfAborted();
      const widened = this.widen(block);
      const frame = frameNow();
      this.count.add(block);
      // A track that a seek passes over altogether is not named.
      if (!slot.track && (this.count.frames > this.startFrame || slot.startSeconds === 0)) {
        slot.track = await opened.describe();
        title ??= taggedTitle(slot.track.fields) ?? slot.entry.title;
      }
      if (slot.track && title) {
        slot.notes.push({ kind: 'title', frame, text: title });
        title = undefined;
      }
      yield widened;
    }
  }

  private widen(block: Block): Block {
    const format = resampledAs(block.format);
    if (sameFormat(format, block.format)) return block;
    if (!this.widening || !sameFormat(this.widening.from, block.format)) {
      // A rate that cannot be resampled must fail here, as this track alone.
      planConversion(format, DEFAULT_FORMAT, this.runtime);
      this.widening = { from: block.format, converter: new Converter(planConversion(block.format, format)) };
    }
    this.widened.clear();
    this.widening.converter.push(block.data, this.widened);
    return { ...block, format, data: this.widened.bytes };
  }
}
