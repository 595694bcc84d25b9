// Gathers what the picture shows, in constant memory.

import { maskOf, SPEAKER } from '../../pcm/channels';
import type { PcmFormat } from '../../pcm/format';
import { Envelope } from './envelope';
import { Spectrogram } from './spectrogram';

export interface Lane {
  readonly name: string;
  readonly envelope: Envelope;
}

export interface Overview {
  /** One for each channel, or one for them all. */
  readonly lanes: readonly Lane[];
  readonly spectrogram: Spectrogram;
}

const MAX_LANES = 8;

/** The start of a stream is held, so that a short one is analysed as finely as its length calls for. */
const HELD_SAMPLES = 2 * 1024 * 1024;

const LONGEST_WINDOW_SECONDS = 0.08;
const WINDOW_FRAMES = { least: 32, most: 16384 };

/** A power of two. By the square root of a short stream's length, time and frequency come out about equally sharp. */
function windowSize(rate: number, totalFrames: number): number {
  const frames = Math.min(rate * LONGEST_WINDOW_SECONDS, 4 * Math.sqrt(totalFrames), WINDOW_FRAMES.most);
  return 2 ** Math.round(Math.log2(Math.max(WINDOW_FRAMES.least, frames)));
}

function laneNames(format: PcmFormat): string[] {
  if (format.channels > MAX_LANES) return ['all'];
  if (format.channels <= 2 && format.channelMask === undefined) return format.channels === 1 ? ['mono'] : ['L', 'R'];
  const speakers = Object.entries(SPEAKER).filter(([, speaker]) => maskOf(format) & speaker);
  return Array.from({ length: format.channels }, (_, channel) => speakers[channel]?.[0] ?? `${channel + 1}`);
}

export class OverviewBuilder {
  private held: Float64Array[][] = [];
  private heldFrames = 0;
  private overview: Overview | undefined;

  constructor(
    private readonly format: PcmFormat,
    private readonly width: number,
    private readonly rows: number,
  ) {}

  push(planes: readonly Float64Array[]): void {
    if (this.overview) return this.feed(this.overview, planes);
    this.held.push(planes.map((plane) => plane.slice()));
    this.heldFrames += planes[0]!.length;
    if (this.heldFrames * planes.length >= HELD_SAMPLES) this.begin(Infinity);
  }

  end(): Overview {
    const overview = this.overview ?? this.begin(this.heldFrames);
    overview.spectrogram.end();
    return overview;
  }

  private begin(totalFrames: number): Overview {
    const { format, width, rows } = this;
    const framesPerColumn = Math.max(1, Math.ceil(this.heldFrames / (2 * width)));
    const size = windowSize(format.rate, totalFrames);
    // Columns much finer than a window all show the same, and those of a long stream would soon be merged.
    const finest = size / (totalFrames === Infinity ? 4 : 32);
    const overview = {
      lanes: laneNames(format).map((name) => ({ name, envelope: new Envelope(width, framesPerColumn) })),
      spectrogram: new Spectrogram(format, width, rows, Math.max(framesPerColumn, finest), size),
    };
    for (const planes of this.held.splice(0)) this.feed(overview, planes);
    return (this.overview = overview);
  }

  private feed({ lanes, spectrogram }: Overview, planes: readonly Float64Array[]): void {
    lanes.forEach(({ envelope }, channel) => envelope.push(lanes.length === 1 ? planes : [planes[channel]!]));
    spectrogram.push(planes);
  }
}
