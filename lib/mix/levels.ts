// The gains that apply to the whole mix.

import { maskOf, SPEAKER, speakersIn } from '../pcm/channels';
import type { PcmFormat } from '../pcm/format';
import type { Levels } from './devices/device';
import { FULL_LEVEL, Gain } from './gain';

const DEFAULT_DUCK_LEVEL = 70;

/** Down quickly enough to clear the way for the first word, and up more gently. */
const DUCK_MS = 100;
const UNDUCK_MS = 200;

const { FL, BL, SL, FR, BR, SR } = SPEAKER;

/** A channel that is on neither side takes the mean. */
function levelAt(speaker: number, [left, right]: Levels): number {
  if (speaker & (FL | BL | SL)) return left;
  return speaker & (FR | BR | SR) ? right : (left + right) / 2;
}

export interface LevelSettings {
  readonly mix: Levels;
  /** The level of all else during an announcement. */
  readonly duck: number;
  readonly isMuted: boolean;
}

export class MixLevels {
  private present: LevelSettings = { mix: [FULL_LEVEL, FULL_LEVEL], duck: DEFAULT_DUCK_LEVEL, isMuted: false };
  private readonly speakers: number[];
  /** One for each channel. */
  private readonly mixGains: Gain[];
  private readonly duckGains: Gain[];
  private duckedTo = FULL_LEVEL;

  constructor(format: PcmFormat) {
    const gains = (): Gain[] => Array.from({ length: format.channels }, () => new Gain(format.rate));
    this.speakers = speakersIn(maskOf(format));
    this.mixGains = gains();
    this.duckGains = gains();
  }

  get settings(): LevelSettings {
    return this.present;
  }

  set settings(settings: LevelSettings) {
    this.present = settings;
    this.mixGains.forEach((gain, channel) =>
      gain.set(settings.isMuted ? 0 : levelAt(this.speakers[channel] ?? 0, settings.mix)),
    );
  }

  /** Lowers the sum of the ordinary streams during an announcement. After silence there is nothing to fade from. */
  duck(sum: Float64Array, isAnnouncing: boolean, followsSilence: boolean): void {
    const level = isAnnouncing ? this.present.duck : FULL_LEVEL;
    this.duckGains.forEach((gain, channel, { length }) => {
      if (followsSilence) {
        gain.set(level);
        gain.settle();
      } else if (level !== this.duckedTo) gain.fade(level, isAnnouncing ? DUCK_MS : UNDUCK_MS);
      gain.apply(sum, channel, length);
    });
    this.duckedTo = level;
  }

  applyMix(sum: Float64Array, followsSilence: boolean): void {
    this.mixGains.forEach((gain, channel, { length }) => {
      if (followsSilence) gain.settle();
      gain.apply(sum, channel, length);
    });
  }
}
