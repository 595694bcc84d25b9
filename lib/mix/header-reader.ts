// Looks at the start of what is written to `audio`, and decodes it if that is the header of a PCM file.

import { Condition } from '../base/condition';
import { errorMessage, unsupported } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { ByteBuffer } from '../io/byte-buffer';
import { ByteSource } from '../io/source';
import { ANY_DECODER } from '../media/codecs';
import { TrackJoiner } from '../media/decode';
import { firmContainer } from '../media/pcm-input';
import type { SampleQueue } from './sample-queue';

const HEADER_STARTS = ['RIFF', 'FORM', '.snd'];

/** Told whenever the reader stops being busy. `raw` and `failure` are its last word. */
export type Outcome = 'wants more' | 'raw' | { readonly failure: string };

/** The parsers pull their input and writers push it, so this holds the bytes in between. */
export class HeaderReader {
  /** It has bytes that have yet to reach the queue. */
  isBusy = false;
  private readonly pushed = new ByteBuffer();
  private readonly arrival = new Condition();
  private readonly source = new ByteSource({ read: (into) => this.read(into), close: () => undefined });
  private state: 'empty' | 'looking' | 'decoding' = 'empty';
  private hasEnded = false;

  constructor(
    private readonly queue: SampleQueue,
    private readonly runtime: Runtime,
    private readonly report: (outcome: Outcome) => void,
  ) {}

  push(bytes: Uint8Array): void {
    this.pushed.append(bytes);
    this.wake();
    if (this.state !== 'empty') return;
    this.state = 'looking';
    void this.run();
  }

  /** The writer waits for its sound to be heard. A few bytes that cannot become a header must then be played. */
  hurry(): void {
    const start = this.source.window.toString('latin1', 0, 4);
    if (this.state === 'looking' && !HEADER_STARTS.some((magic) => magic.startsWith(start))) this.end();
  }

  end(): void {
    if (this.state === 'empty' || this.hasEnded) return;
    this.hasEnded = true;
    this.wake();
  }

  private wake(): void {
    this.isBusy = true;
    this.arrival.notify();
  }

  private settle(outcome: Outcome): void {
    this.isBusy = false;
    this.report(outcome);
  }

  private async read(into: Uint8Array): Promise<number> {
    if (this.pushed.length === 0 && !this.hasEnded) this.settle('wants more');
    await this.arrival.until(() => this.pushed.length > 0 || this.hasEnded);
    const count = this.pushed.bytes.copy(into);
    this.pushed.drop(count);
    return count;
  }

  private async run(): Promise<void> {
    const { queue, source } = this;
    let outcome: Outcome = 'raw';
    try {
      const container = await firmContainer(source);
      // The codec is not named, since an MP4 may give it only at its end, when it is too late to fail a write.
      if (container && !container.isPcm) {
        throw unsupported(`this is ${container.name}; pipe it through ${container.tool ?? ANY_DECODER} first`);
      }
      if (container) {
        this.state = 'decoding';
        // Sound past the length in a header would be swallowed, and its loss known only when the writer had gone.
        const joiner = new TrackJoiner({ ...this.runtime, threads: 1, ignoreLength: true });
        for await (const { format, data } of joiner.blocksOf(source)) {
          queue.setInput(format);
          queue.push(data);
        }
      } else {
        queue.push(source.window);
        queue.push(this.pushed.bytes);
      }
    } catch (error) {
      outcome = { failure: errorMessage(error) };
    }
    this.settle(outcome);
  }
}
