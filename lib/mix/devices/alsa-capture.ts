// Sets up an ALSA PCM for recording, and reads it. This runs on a driver thread, since it blocks.

import { Pcm } from '../../../native/alsa';
import { frameBytes, type PcmFormat } from '../../pcm/format';
import { PADDED_24, settleFormat, shiftSamples } from './alsa-format';
import { msToFrames } from './device';
import type { Setup } from './driver';

const PERIOD_MS = 25;
const BUFFER_MS = 2000;

/** A sound server's source may take two seconds to start, and a wireless microphone longer. */
const STUCK_MS = 6000;

export interface Captured {
  /** At least one frame. */
  readonly bytes: Uint8Array;
  /** Sound was lost just before these bytes, because the buffer was full. */
  readonly hasOverrun: boolean;
}

export class Microphone {
  readonly setup: Setup;
  private readonly pcm: Pcm;
  private readonly isPadded: boolean;
  private readonly room: Uint8Array;

  constructor(name: string, wanted: PcmFormat) {
    const pcm = (this.pcm = new Pcm(name, 'capture'));
    try {
      const { format, alsaName } = settleFormat(pcm, wanted);
      const periodFrames = pcm.periodNear(msToFrames(PERIOD_MS, format.rate));
      const bufferFrames = pcm.bufferNear(msToFrames(BUFFER_MS, format.rate));
      pcm.finishSetup(1, periodFrames);
      this.isPadded = alsaName === PADDED_24;
      this.room = new Uint8Array(bufferFrames * frameBytes(format));
      this.setup = { format, bufferFrames };
    } catch (error) {
      pcm.close();
      throw error;
    }
  }

  /** Gives all that the buffer holds. */
  read(): Captured {
    const { pcm, room, setup } = this;
    const before = pcm.interruptions;
    for (;;) {
      const frames = pcm.read(room, setup.bufferFrames);
      if (frames > 0) {
        const bytes = room.slice(0, frames * frameBytes(setup.format));
        if (this.isPadded) shiftSamples(bytes, -8);
        return { bytes, hasOverrun: pcm.interruptions > before };
      }
      if (!pcm.wait(STUCK_MS)) throw new Error('it has stopped giving sound');
    }
  }

  close(): void {
    this.pcm.close();
  }
}
