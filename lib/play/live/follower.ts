// Follows a sender's clock. While the clocks agree, frames are copied as they are. When they part by more than the
// tolerance, the sound is played up to 0.2% faster or slower, which makes no click, until they agree again.

import { msToFrames } from '../../mix/devices/device';
import { interpolate, REACH_FRAMES } from './interpolate';
import type { Timeline } from './timeline';

/** The change of speed for an error of one tolerance. A clock 200 ppm off is so followed at half of that error. */
const GAIN = 400e-6;

/** About 3 cents of pitch. */
const MAX_CORRECTION = 2000e-6;

/** Errors, in tolerances. */
const ERROR = {
  /** Copying resumes. */
  settled: 0.1,
  /** A long silence is cut or stretched. */
  jumpInSilence: 0.25,
  /** The speed is corrected without waiting. */
  urgent: 3,
  /** Even sound is cut or stretched. */
  jump: 40,
};

/** How long a small error must last before it is corrected. A shorter one is likelier a bad reading of a clock. */
const PATIENCE_MS = 2000;

/** A silence shorter than this may be a lost packet, and keeps its length. */
const LONG_SILENCE_FRAMES = msToFrames(200);

export class Follower {
  /** In the timeline, of the next frame. It has a fraction only while the speed is corrected. */
  private position = -Infinity;
  private isCorrecting = false;
  private error = 0;
  /** When the error was last within the tolerance. */
  private toleratedMs = -Infinity;
  private readonly toleranceFrames: number;

  constructor(
    private readonly timeline: Timeline,
    toleranceMs: number,
  ) {
    this.toleranceFrames = msToFrames(toleranceMs);
  }

  /** Tells it when the next frame will be heard. */
  aim(heardAtMs: number): void {
    const { position, timeline } = this;
    const wanted = timeline.positionAt(heardAtMs);
    this.error = (wanted - position) / this.toleranceFrames;
    const isSilent = timeline.isSilent(position - LONG_SILENCE_FRAMES, Math.max(position, wanted) + REACH_FRAMES);
    if (Math.abs(this.error) > (isSilent ? ERROR.jumpInSilence : ERROR.jump)) {
      this.position = Math.round(wanted);
      this.error = 0;
    }
    const size = Math.abs(this.error);
    if (size <= 1) this.toleratedMs = heardAtMs;
    if (this.isCorrecting) this.isCorrecting = size > ERROR.settled;
    else this.isCorrecting = size > ERROR.urgent || heardAtMs - this.toleratedMs > PATIENCE_MS;
  }

  /** Whether all has come that the next frames are made from. */
  isReady(frames: number): boolean {
    const to = this.position + frames * (1 + MAX_CORRECTION) + REACH_FRAMES + 1;
    return this.timeline.covers(Math.floor(this.position), to);
  }

  take(frames: number): Uint8Array {
    const { position } = this;
    const correction = Math.max(-MAX_CORRECTION, Math.min(MAX_CORRECTION, this.error * GAIN));
    this.position = this.isCorrecting ? position + frames * (1 + correction) : Math.round(position) + frames;
    const from = Math.floor(position) - REACH_FRAMES;
    const input = new Int16Array(2 * (Math.ceil(this.position) + REACH_FRAMES - from));
    this.timeline.read(from, input);
    const out = input.slice(2 * REACH_FRAMES, 2 * (REACH_FRAMES + frames));
    if (this.isCorrecting || !Number.isInteger(position)) {
      interpolate(input, position - from, (this.position - position) / frames, out);
    }
    return new Uint8Array(out.buffer);
  }
}
