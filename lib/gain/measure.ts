// Measures one file.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { AudioError } from '../base/errors';
import { fileSource } from '../io/reader';
import { decodeSource } from '../media/decode';
import type { TrackOptions } from '../media/tracks';
import type { GatingBlocks } from '../meter/gating';
import { Meter } from '../meter/meter';
import { F32 } from '../pcm/format';

export interface Track {
  readonly path: string;
  /** It is decoded to floats, in which a peak over full scale is not clipped. */
  readonly isLossy: boolean;
  /** Its peak will be written nowhere, as Opus has no tag for one. */
  readonly skipsPeak: boolean;
}

/** Plain data, since it may go to another process. */
export type MeasureOptions = Pick<TrackOptions, 'engine' | 'threads' | 'ignoreCrc' | 'ignoreLength'>;

export interface Loudness {
  readonly gainDb: number;
  /** The true peak, where 1 is full scale. */
  readonly peak: number;
  readonly blocks: GatingBlocks;
  /** What the decoder had to say. */
  readonly warnings: readonly string[];
}

async function loudnessOf(
  { path, isLossy, skipsPeak }: Track,
  options: TrackOptions,
  signal?: AbortSignal,
): Promise<Loudness> {
  let meter: Meter | undefined;
  const warnings: string[] = [];
  const blocks = decodeSource(fileSource(path), {
    ...options,
    warn: (message) => warnings.push(message),
    target: (own) => ({ ...own, ...(isLossy && F32) }),
  });
  for await (const { format, data } of blocks) {
    meter ??= new Meter(format);
    meter.skipsTruePeak = skipsPeak;
    meter.push(data);
    // Decoding a file never waits, and signals and the other jobs' messages need a turn of the event loop.
    await nextTurn();
    signal?.throwIfAborted();
  }
  const { replayGainDb, truePeakDb } = meter!.end();
  const { counts, powers } = meter!.gatingBlocks;
  return { gainDb: replayGainDb, peak: 10 ** (truePeakDb / 20), blocks: { counts, powers }, warnings };
}

export async function measureTrack(track: Track, options: MeasureOptions, signal?: AbortSignal): Promise<Loudness> {
  try {
    return await loudnessOf(track, { ...options, isApproximate: true }, signal);
  } catch (error) {
    if (!track.isLossy || !(error instanceof AudioError) || error.kind === 'io') throw error;
    // Only the decoder that anydec uses can say that a file is damaged.
    return loudnessOf(track, options, signal);
  }
}
