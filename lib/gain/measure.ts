// Measures one file.

import { setImmediate as nextTurn } from 'node:timers/promises';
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

export async function measureTrack(
  { path, isLossy }: Track,
  options: MeasureOptions,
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
    (meter ??= new Meter(format)).push(data);
    // Decoding a file never waits, and signals and the other jobs' messages need a turn of the event loop.
    await nextTurn();
    signal?.throwIfAborted();
  }
  const { replayGainDb, truePeakDb } = meter!.end();
  const { counts, powers } = meter!.gatingBlocks;
  return { gainDb: replayGainDb, peak: 10 ** (truePeakDb / 20), blocks: { counts, powers }, warnings };
}
