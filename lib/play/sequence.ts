// Decodes entries one after another into one gapless stream, and notes where in it each thing happens.

import type { Runtime } from '../engine/backend';
import { TrackJoiner } from '../media/decode';
import { identify } from '../media/identify';
import { AudioError } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';
import { convertBlocks } from '../pcm/convert';
import { Converter, planConversion } from '../pcm/converter';
import { DEFAULT_FORMAT, F64, frameCount, sameFormat, type Block, type PcmFormat } from '../pcm/format';
import type { Entry } from './entry';
import { fileTitle } from './file-details';
import { openEntry, type Track } from './open';

export type Happening =
  /** The entry's turn has come. */
  | { readonly kind: 'turn'; readonly index: number }
  | { readonly kind: 'track'; readonly track: Track }
  | { readonly kind: 'title'; readonly title: string }
  | { readonly kind: 'failure'; readonly entry: Entry; readonly error: AudioError };

/** `seconds` count from the start of the sequence's first entry. */
export type Mark = Happening & { readonly seconds: number };

export interface Start {
  readonly index: number;
  /** Beyond the end of that entry, it falls in a later one. */
  readonly seconds: number;
}

/** A resampler is begun afresh where its input changes format, so all that is to be resampled is given the same one. */
const resampledAs = (format: PcmFormat): PcmFormat =>
  format.rate === DEFAULT_FORMAT.rate ? format : { ...DEFAULT_FORMAT, ...F64, rate: format.rate };

export class Sequence {
  /** In order. Whoever plays the sound takes them off. */
  readonly marks: Mark[] = [];
  private readonly joiner: TrackJoiner;
  private readonly runtime: Runtime;
  private seconds = 0;
  private widening: { readonly from: PcmFormat; readonly converter: Converter } | undefined;
  private readonly widened = new ByteBuffer();

  /** A playlist or a directory among `entries` is replaced there by what it holds, when its turn comes. */
  constructor(
    private readonly entries: Entry[],
    private readonly start: Start,
    runtime: Runtime,
    private readonly signal: AbortSignal,
  ) {
    // More threads would only read further ahead: one decodes many times faster than anyone listens.
    this.runtime = { ...runtime, threads: 1 };
    this.joiner = new TrackJoiner(
      { ...this.runtime, startSeconds: start.seconds, target: () => DEFAULT_FORMAT },
      resampledAs,
    );
  }

  /** In the default format. */
  blocks(): AsyncGenerator<Block> {
    return convertBlocks(this.joined(), () => DEFAULT_FORMAT, { ...this.runtime, startSeconds: this.start.seconds });
  }

  private mark(happening: Happening, seconds = this.seconds): void {
    this.marks.push({ ...happening, seconds });
  }

  private async *joined(): AsyncGenerator<Block> {
    for (let { index } = this.start; index < this.entries.length && !this.signal.aborted; index++) {
      const entry = this.entries[index]!;
      const turn = new AbortController();
      const endTurn = (): void => turn.abort();
      const titles: string[] = [];
      this.signal.addEventListener('abort', endTurn);
      this.mark({ kind: 'turn', index });
      try {
        const opened = await openEntry(entry, turn.signal, (title) => titles.push(title));
        if (this.signal.aborted) return;
        if (Array.isArray(opened)) this.replace(index--, opened);
        else yield* this.trackBlocks(opened, entry, titles);
      } catch (error) {
        if (this.signal.aborted) return;
        if (!(error instanceof AudioError) || error.kind === 'usage') throw error;
        this.mark({ kind: 'failure', entry, error });
      } finally {
        this.signal.removeEventListener('abort', endTurn);
        endTurn();
      }
    }
  }

  /** `splice` could not take so many arguments. */
  private replace(index: number, children: readonly Entry[]): void {
    const following = this.entries.splice(index).slice(1);
    for (const entry of [...children, ...following]) this.entries.push(entry);
  }

  /** `titles` grows as the track's source is read. */
  private async *trackBlocks(track: Track, entry: Entry, titles: string[]): AsyncGenerator<Block> {
    const begunAt = this.seconds;
    let isMarked = false;
    try {
      const format = await identify(track.source);
      for await (const block of this.joiner.blocksOf(track.source, format)) {
        const widened = this.widen(block);
        const blockAt = this.seconds;
        this.seconds += (frameCount(block) + (block.skippedFrames ?? 0)) / block.format.rate;
        // A track that a seek passes over altogether is not named.
        if (!isMarked && (this.seconds > this.start.seconds || begunAt >= this.start.seconds)) {
          const title = titles.length > 0 ? undefined : ((track.path && (await fileTitle(track.path))) ?? entry.title);
          if (title) titles.push(title);
          this.mark({ kind: 'track', track }, begunAt);
          isMarked = true;
        }
        const title = isMarked ? titles.splice(0).at(-1) : undefined;
        if (title) this.mark({ kind: 'title', title }, blockAt);
        yield widened;
      }
    } finally {
      // A lost connection is the cause of whatever the decoder makes of the end.
      track.checkEnd?.();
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
