import { malformed } from '../base/errors';
import type { PcmFormat } from '../pcm/format';

/**
 * The most silence that may stand for one input's lost audio. More is likelier to come of false positions, and a few
 * bytes could ask for days.
 */
const MAX_SILENT_SECONDS = 600;

/** A format with more samples a second than 48 kHz stereo uses the allowance up sooner. */
const USUAL_SAMPLES_PER_SECOND = 96000;

/** Collects a stream's faults, so that all its audio comes out before they are told in one line. */
export class DamageReport {
  private first: string | undefined;
  private silentSeconds = 0;
  count = 0;

  /** How much silence to put for a gap of `frames`: all of it, or none. */
  silenceFor(frames: number, { rate, channels }: Pick<PcmFormat, 'rate' | 'channels'>): number {
    const seconds = frames * Math.max(1 / rate, channels / USUAL_SAMPLES_PER_SECOND);
    if (!(frames > 0 && this.silentSeconds + seconds <= MAX_SILENT_SECONDS)) return 0;
    this.silentSeconds += seconds;
    return frames;
  }

  /** `message` says what and where, for the first of `count` faults. */
  add(message: string, count = 1): void {
    this.first ??= message;
    this.count += count;
  }

  /** For packets that are missing, in whose place there are `silentFrames`. */
  addGap(time: string, offset: number, silentFrames: number): void {
    const mended = silentFrames > 0 ? `: ${silentFrames} frames were replaced by silence` : '';
    this.add(`damage at ${time} (byte ${offset})${mended}`);
  }

  throwIfAny(): void {
    if (this.first === undefined) return;
    const more = this.count - 1;
    throw malformed(more === 0 ? this.first : `${this.first}; and ${more} more ${more === 1 ? 'fault' : 'faults'}`);
  }
}
