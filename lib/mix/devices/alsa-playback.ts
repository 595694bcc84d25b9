// Sets up an ALSA PCM and feeds it. This runs on the ALSA thread, since it blocks.

import { Playback } from '../../../native/alsa';
import {
  ALAW,
  DEFAULT_FORMAT,
  F32,
  frameBytes,
  S16,
  signed,
  U8,
  ULAW,
  type PcmFormat,
  type SampleType,
} from '../../pcm/format';
import { periodFor } from './device';

/** Best first: those that hold every 16-bit sample come before those that do not. */
const SAMPLE_TYPES: readonly (readonly [alsaName: string, SampleType])[] = [
  ['S16_LE', S16],
  ['S32_LE', signed(32)],
  ['S24_3LE', signed(24)],
  ['S24_LE', signed(32)],
  ['FLOAT_LE', F32],
  ['S16_BE', signed(16, true)],
  ['S32_BE', signed(32, true)],
  ['S24_3BE', signed(24, true)],
  ['U16_LE', { ...S16, encoding: 'unsigned' }],
  ['MU_LAW', ULAW],
  ['A_LAW', ALAW],
  ['U8', U8],
  ['S8', signed(8)],
];

/** Long enough for a wireless speaker to wake. */
const STUCK_MS = 3000;

/** Frames in this file are the card's own, at the rate of its format. */
export interface Setup {
  readonly format: PcmFormat;
  readonly bufferFrames: number;
}

export interface Fill {
  readonly bufferedFrames: number;
  readonly delayFrames: number;
}

/** S24_LE has 24 bits at the low end of 32, which no format of ours describes. */
function shiftTo24Bits(bytes: Uint8Array): void {
  const samples = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  for (let i = 0; i < samples.length; i++) samples[i]! >>= 8;
}

export class Card {
  readonly setup: Setup;
  private readonly pcm: Playback;
  private readonly alsaFormat: string;
  private readonly periodFrames: number;

  /** The buffer that is asked for is in frames of the default format. */
  constructor(name: string, wantedFrames: number) {
    const pcm = (this.pcm = new Playback(name));
    try {
      pcm.beginSetup();
      const chosen = SAMPLE_TYPES.find(([alsaName]) => pcm.tryFormat(alsaName));
      if (!chosen) throw new Error('it takes no sample format that we have');
      const channels = pcm.channelsNear(DEFAULT_FORMAT.channels);
      const rate = pcm.rateNear(DEFAULT_FORMAT.rate);
      const scaled = (frames: number): number => Math.round((frames * rate) / DEFAULT_FORMAT.rate);
      this.alsaFormat = chosen[0];
      this.periodFrames = pcm.periodNear(scaled(periodFor(wantedFrames)));
      const bufferFrames = pcm.bufferNear(Math.max(scaled(wantedFrames), 2 * this.periodFrames));
      pcm.finishSetup(bufferFrames - this.periodFrames, this.periodFrames);
      this.setup = { format: { ...chosen[1], channels, rate }, bufferFrames };
    } catch (error) {
      pcm.close();
      throw error;
    }
  }

  /** Returns once the bytes are in the buffer and it has room for a period more. */
  write(bytes: Uint8Array): Fill {
    const { format, bufferFrames } = this.setup;
    if (this.alsaFormat === 'S24_LE') shiftTo24Bits(bytes);
    for (let rest = bytes; ;) {
      if (rest.length > 0) {
        rest = rest.subarray(this.pcm.write(rest, rest.length / frameBytes(format)) * frameBytes(format));
      }
      const freeFrames = this.pcm.freeFrames() ?? bufferFrames;
      if (freeFrames < this.periodFrames) {
        if (!this.pcm.wait(STUCK_MS)) throw new Error('it has stopped taking sound');
      } else if (rest.length === 0) {
        const bufferedFrames = Math.max(0, bufferFrames - freeFrames);
        return { bufferedFrames, delayFrames: Math.max(bufferedFrames, this.pcm.delayFrames() ?? 0) };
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
