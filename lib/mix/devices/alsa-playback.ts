// Sets up an ALSA PCM and feeds it. This runs on a driver thread, since it blocks.

import { Pcm } from '../../../native/alsa';
import { frameBytes, sampleBytes, type PcmFormat } from '../../pcm/format';
import { PADDED_24, settleFormat, shiftSamples } from './alsa-format';
import { periodFor } from './device';
import type { Fill, Setup, Speaker } from './driver';

/** Long enough for a wireless speaker to wake. */
const STUCK_MS = 3000;

/** By channel count, which of our channels goes in each of ALSA's places: it has the back before the centre. */
const ALSA_ORDERS: Record<number, readonly number[]> = {
  5: [0, 1, 3, 4, 2],
  6: [0, 1, 4, 5, 2, 3],
  8: [0, 1, 4, 5, 2, 3, 6, 7],
};

function inAlsaOrder(bytes: Uint8Array, format: PcmFormat): Uint8Array {
  const order = ALSA_ORDERS[format.channels];
  if (!order) return bytes;
  const [width, step] = [sampleBytes(format), frameBytes(format)];
  return bytes.map(
    (_, at) => bytes[at - (at % step) + order[Math.floor((at % step) / width)]! * width + (at % width)]!,
  );
}

export class AlsaSpeaker implements Speaker {
  readonly setup: Setup;
  private readonly pcm: Pcm;
  private readonly isPadded: boolean;
  private readonly periodFrames: number;

  constructor(name: string, wanted: Setup) {
    const pcm = (this.pcm = new Pcm(name, 'playback'));
    try {
      const { format, alsaName } = settleFormat(pcm, wanted.format);
      const scaled = (frames: number): number => Math.round((frames * format.rate) / wanted.format.rate);
      this.isPadded = alsaName === PADDED_24;
      this.periodFrames = pcm.periodNear(scaled(periodFor(wanted.bufferFrames, wanted.format.rate)));
      const bufferFrames = pcm.bufferNear(Math.max(scaled(wanted.bufferFrames), 2 * this.periodFrames));
      pcm.finishSetup(bufferFrames - this.periodFrames, this.periodFrames);
      this.setup = { format, bufferFrames };
    } catch (error) {
      pcm.close();
      throw error;
    }
  }

  write(bytes: Uint8Array): Fill {
    const { format, bufferFrames } = this.setup;
    if (this.isPadded) shiftSamples(bytes, 8);
    for (let rest = inAlsaOrder(bytes, format); ;) {
      if (rest.length > 0) {
        rest = rest.subarray(this.pcm.write(rest, rest.length / frameBytes(format)) * frameBytes(format));
      }
      const freeFrames = this.pcm.freeFrames() ?? bufferFrames;
      if (freeFrames < this.periodFrames) {
        if (!this.pcm.wait(STUCK_MS)) throw new Error('it has stopped taking sound');
      } else if (rest.length === 0) {
        const bufferedFrames = Math.max(0, bufferFrames - freeFrames);
        const delayFrames = Math.max(bufferedFrames, this.pcm.delayFrames() ?? 0);
        return { bufferedFrames, delayFrames, atMs: performance.now() };
      }
    }
  }

  drop(): void {
    this.pcm.drop();
  }

  close(): void {
    this.pcm.close();
  }
}
