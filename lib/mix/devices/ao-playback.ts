// Plays through libao. This runs on a driver thread, since it blocks.

import { LiveOutput } from '../../../native/ao';
import { DEFAULT_FORMAT, frameBytes, signed, type PcmFormat } from '../../pcm/format';
import { framesToMs } from './device';
import type { Fill, Setup, Speaker } from './driver';

/** libao's names for the usual speakers, by channel count. */
const MATRICES = [
  '',
  'M',
  'L,R',
  'L,R,C',
  'L,R,BL,BR',
  'L,R,C,BL,BR',
  'L,R,C,LFE,BL,BR',
  'L,R,C,LFE,BC,SL,SR',
  'L,R,C,LFE,BL,BR,SL,SR',
];

/** libao cannot be asked what a driver takes, so formats are tried, the best first. */
function candidates({ bits, channels, rate }: PcmFormat): PcmFormat[] {
  const widths = bits <= 16 ? [16] : bits <= 24 ? [24, 32, 16] : [32, 24, 16];
  return [...widths.map((width) => ({ ...signed(width), channels, rate })), DEFAULT_FORMAT];
}

export class AoSpeaker implements Speaker {
  readonly setup: Setup;
  private readonly output: LiveOutput;

  /** An empty name is libao's default driver. */
  constructor(driver: string, wanted: Setup) {
    const bufferMs = framesToMs(wanted.bufferFrames, wanted.format.rate);
    let failure: unknown;
    for (const format of candidates(wanted.format)) {
      try {
        this.output = new LiveOutput(driver, { ...format, matrix: MATRICES[format.channels] }, Math.ceil(bufferMs));
        this.setup = { format, bufferFrames: Math.round((bufferMs * format.rate) / 1000) };
        return;
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  /** libao does not tell how full the buffer is. A call that had to wait shows that it is full. */
  write(bytes: Uint8Array): Fill {
    const { format, bufferFrames } = this.setup;
    const beganMs = performance.now();
    this.output.play(bytes);
    const hasWaited = performance.now() - beganMs > framesToMs(bytes.length / frameBytes(format), format.rate) / 2;
    const frames = hasWaited && bytes.length > 0 ? bufferFrames : 0;
    return { bufferedFrames: frames, delayFrames: frames, atMs: performance.now() };
  }

  /** libao has no way to forget what it holds. */
  drop(): void {}

  close(): void {
    this.output.close();
  }
}
