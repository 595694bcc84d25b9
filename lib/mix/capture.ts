// Records from an ALSA PCM.

import { Condition } from '../base/condition';
import { ioError, usageError } from '../base/errors';
import { clockTime } from '../base/text';
import type { Runtime } from '../engine/backend';
import { convertBlocks } from '../pcm/convert';
import { frameBytes, framesIn, NO_BYTES, type Block, type PcmFormat } from '../pcm/format';
import { DriverThread } from './devices/driver-thread';
import { DEFAULT_DEVICE, withoutAlias } from './devices/names';

/** How much is kept for a consumer that stalls, on top of the card's own buffer. */
const QUEUE_SECONDS = 10;

const STOP_CHECK_MS = 100;

/** A pause in reading that a buffer may not have covered, the time to catch up after one, and the least loss to tell from jitter. */
const WATCH = { pauseSeconds: 1, catchUpSeconds: 2, lossSeconds: 0.5 };

export interface CaptureOptions extends Runtime {
  readonly device?: string;
  readonly format: PcmFormat;
  /** Without it, the recording goes on until `shouldStop`. */
  readonly seconds?: number;
  /** Once this is true, what has been captured is given and the recording ends. */
  readonly shouldStop: () => boolean;
  /** Gets a line for each gap in the recording. */
  readonly onOverrun: (message: string) => void;
}

/** A sound server drops sound without a word when its queue is full. That shows as time which no sound accounts for. */
class LossWatch {
  private last: { atSeconds: number; lagSeconds: number } | undefined;
  private suspicion: { untilSeconds: number; lagSeconds: number } | undefined;

  /** Takes the length recorded so far, after each read. Gives the seconds that were lost, once that is known. */
  check(recordedSeconds: number, isReported: boolean): number | undefined {
    const atSeconds = performance.now() / 1000;
    const { last, suspicion } = this;
    this.last = { atSeconds, lagSeconds: atSeconds - recordedSeconds };
    if (isReported) this.suspicion = undefined;
    else if (last && atSeconds - last.atSeconds > WATCH.pauseSeconds) {
      this.suspicion = { untilSeconds: atSeconds + WATCH.catchUpSeconds, lagSeconds: (suspicion ?? last).lagSeconds };
    } else if (suspicion && atSeconds > suspicion.untilSeconds) {
      this.suspicion = undefined;
      const lostSeconds = this.last.lagSeconds - suspicion.lagSeconds;
      if (lostSeconds > WATCH.lossSeconds) return lostSeconds;
    }
    return undefined;
  }
}

/** In the card's own format. The card is read ahead of the consumer. */
async function* cardBlocks(name: string, options: CaptureOptions): AsyncGenerator<Block, void> {
  const thread = DriverThread.take('alsa');
  const [arrival, room] = [new Condition(), new Condition()];
  const queue: Uint8Array[] = [];
  let [queuedBytes, isOver] = [0, false];
  let failure: Error | undefined;

  async function readAhead(format: PcmFormat): Promise<void> {
    const bytesPerSecond = format.rate * frameBytes(format);
    const watch = new LossWatch();
    for (let seconds = 0; !isOver;) {
      const { bytes, hasOverrun } = await thread.call('read');
      if (isOver) return;
      if (hasOverrun) options.onOverrun(`overrun at ${clockTime(seconds)}: sound was lost`);
      seconds += bytes.length / bytesPerSecond;
      const lost = watch.check(seconds, hasOverrun);
      if (lost) options.onOverrun(`overrun before ${clockTime(seconds)}: about ${lost.toFixed(1)} s were lost`);
      queue.push(bytes);
      queuedBytes += bytes.length;
      arrival.notify();
      await room.until(() => isOver || queuedBytes < QUEUE_SECONDS * bytesPerSecond);
    }
  }

  try {
    const { format } = await thread.call('openCapture', name, options.format).catch((error: unknown) => {
      throw ioError(`cannot open ${name}`, error);
    });
    readAhead(format).catch((error: unknown) => (failure = ioError(`cannot record from ${name}`, error)));
    yield { format, data: NO_BYTES };
    while (queue.length > 0 || !isOver) {
      isOver ||= failure !== undefined || options.shouldStop();
      const data = queue.shift();
      queuedBytes -= data?.length ?? 0;
      room.notify();
      if (data) yield { format, data };
      else if (!isOver) await arrival.wait(STOP_CHECK_MS);
    }
    if (failure) throw failure;
  } finally {
    isOver = true;
    room.notify();
    await thread.call('close').catch(() => undefined);
    thread.giveBack();
  }
}

/** The first block is empty. What the card cannot give in `format` is converted. */
export async function* capture(options: CaptureOptions): AsyncGenerator<Block, void> {
  const { format, seconds = Infinity, engine } = options;
  const name = withoutAlias(options.device ?? DEFAULT_DEVICE);
  if (name === '') throw usageError("the device's name is empty");
  const source = cardBlocks(name, options);
  let leftBytes = framesIn(seconds, format) * frameBytes(format);
  try {
    for await (const { data } of convertBlocks(source, () => format, { engine, threads: 1 })) {
      yield { format, data: data.subarray(0, leftBytes) };
      if ((leftBytes -= data.length) <= 0) return;
    }
  } finally {
    await source.return();
  }
}
