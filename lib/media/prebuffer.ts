// Two tasks around one queue: one reads while there is room, and the other, once the hold is over, writes.

import { Condition } from '../base/condition';
import { DeferredFailure } from '../base/deferred-failure';
import { openPcm } from './pcm-input';
import { AudioError } from '../base/errors';
import type { BackgroundWrite } from '../io/background-writer';
import { ByteQueue } from '../io/byte-queue';
import { sourceOf, type ByteSource } from '../io/source';
import { MAX_HELD_BYTES } from '../base/limits';
import { DEFAULT_FORMAT, frameBytes, type PcmFormat } from '../pcm/format';

export interface Prebuffering {
  /** Nothing is written until this long after the first byte came. */
  readonly durationMs: number;
  /** Nor until this many bytes have come. At most `MAX_HELD_BYTES`. */
  readonly sizeInBytes: number;
  /** Says that the input is raw, and in what format. */
  readonly raw?: PcmFormat;
}

/** How much is peeked at, which holds any ordinary header. */
const HEAD_BYTES = 64 * 1024;

/** Audio that is read ahead, beyond what the hold itself takes. */
const SPARE_SECONDS = 10;
const MIN_CAPACITY_BYTES = 1024 * 1024;
const MAX_CAPACITY_BYTES = 2 * MAX_HELD_BYTES;

function capacityFor({ durationMs, sizeInBytes }: Prebuffering, format: PcmFormat): number {
  const bytesPerSecond = frameBytes(format) * format.rate;
  const wanted = Math.max(sizeInBytes, (bytesPerSecond * durationMs) / 1000) + bytesPerSecond * SPARE_SECONDS;
  return Math.max(MIN_CAPACITY_BYTES, Math.min(MAX_CAPACITY_BYTES, wanted));
}

/** The format that a stream's first bytes state. Bytes of any other kind are passed on too, at the default's pace. */
async function statedFormat(head: readonly Buffer[]): Promise<PcmFormat> {
  try {
    for await (const { format } of (await openPcm(sourceOf(head))).blocks) return format;
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
  }
  return DEFAULT_FORMAT;
}

/**
 * Copies a stream, byte for byte, through a bounded queue. The hold ends early once nothing more can be taken in: at the
 * end of the input, or with the queue full. If reading fails, all that was read is written first.
 */
export async function prebuffer(source: ByteSource, write: BackgroundWrite, settings: Prebuffering): Promise<void> {
  const queue = new ByteQueue();
  const [forReading, forWriting] = [new Condition(), new Condition()];
  const deferred = new DeferredFailure();
  let capacity = settings.raw ? capacityFor(settings, settings.raw) : Infinity;
  let timer: NodeJS.Timeout | undefined;
  let timeIsUp = settings.durationMs === 0;
  let ended = false;

  function onTime(): void {
    timeIsUp = true;
    forWriting.notify();
  }

  async function readAll(): Promise<void> {
    const head: Buffer[] = [];
    for await (const chunk of deferred.watch(source.chunks())) {
      timer ??= setTimeout(onTime, settings.durationMs);
      queue.push(chunk);
      if (capacity === Infinity) {
        // The format matters only once the queue might be full, so nothing waits for a header to come.
        head.push(Buffer.from(chunk));
        if (source.offset >= HEAD_BYTES) capacity = capacityFor(settings, await statedFormat(head.splice(0)));
      }
      forWriting.notify();
      await forReading.until(() => queue.length < capacity);
    }
    ended = true;
    forWriting.notify();
  }

  async function writeAll(): Promise<void> {
    await forWriting.until(
      () => ended || queue.length >= capacity || (timeIsUp && queue.length >= settings.sizeInBytes),
    );
    while (!ended || queue.length > 0) {
      if (queue.front) queue.drop(await write(queue.front));
      forReading.notify();
      await forWriting.until(() => ended || queue.length > 0);
    }
  }

  try {
    await Promise.all([readAll(), writeAll()]);
  } finally {
    clearTimeout(timer);
  }
  deferred.rethrow();
}
