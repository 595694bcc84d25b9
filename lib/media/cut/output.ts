// What both ways of cutting share: their options, and the pace at which they give their output.

import { setTimeout as sleep } from 'node:timers/promises';
import { malformed } from '../../base/errors';
import { clockTime } from '../../base/text';
import { eachPacket } from '../../engine/codec';
import { positionAfter } from '../../stream/batch-builder';
import type { PacketBatch } from '../../stream/track';
import type { ReadTagsOptions, Tags } from '../../tags/tags';
import { type TrackOptions } from '../tracks';

export interface CutOptions extends TrackOptions, ReadTagsOptions {
  readonly startSeconds?: number;
  readonly endSeconds?: number;
  /** Give the output at the pace of play. */
  readonly realTime?: boolean;
  /** In place of the source's own. */
  readonly tags?: Tags;
  /** AAC from an ADTS stream goes into an M4A file too. */
  readonly avoidsAdts?: boolean;
  /** Hears how much has been given. */
  readonly onProgress?: (seconds: number) => void;
}

/** Under `realTime`, each packet is given when it is due to be played. */
export async function* paced(
  batches: AsyncIterable<PacketBatch>,
  rate: number,
  options: CutOptions,
): AsyncGenerator<PacketBatch> {
  let begunAt: number | undefined;
  for await (const batch of batches) {
    options.onProgress?.(Math.max(0, positionAfter(batch)) / rate);
    if (!options.realTime || batch.sizes.length === 0) {
      yield batch;
      continue;
    }
    let [index, position] = [0, batch.position];
    for (const data of eachPacket(batch)) {
      const waitMs = (begunAt ??= performance.now()) + (1000 * position) / rate - performance.now();
      if (waitMs > 0) await sleep(waitMs);
      const frames = batch.frames[index++]!;
      yield { data, sizes: [data.length], frames: [frames], position, end: batch.end };
      position += frames;
    }
  }
}

export const nothingToCut = (start: number): Error => malformed(`there is no audio to cut from ${clockTime(start)} on`);
