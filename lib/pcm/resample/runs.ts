// Resampling as overlapping runs. A run starts on a whole period of the ratio, where input and output frames coincide,
// and is fed a margin on either side that is longer than the filter, so the joins cannot be found in the output.

import type { Runtime } from '../../engine/backend';
import { NO_PACKETS, onePacket } from '../../engine/codec';
import { runPieces, type Piece } from '../../engine/pieces';
import { overlappingRuns, type RunShape } from '../../engine/overlap';
import type { Conversion } from '../converter';
import { frameBytes, type PcmFormat } from '../format';
import { periodOf } from './resampler';

/** The overlap on each side of a run, in frames of the lower rate. No filter reaches half this far. */
const MARGIN_FRAMES = 512;

/** The length of a run, in samples of the higher rate. */
const RUN_SAMPLES = 512 * 1024;

/** A ratio or channel count that would make a run larger than this is resampled as one run, on one thread. */
const MAX_RUN_SAMPLES = 2 * RUN_SAMPLES;

/** The length of a run and of its overlaps, in input frames. */
export function runShape(from: PcmFormat, to: PcmFormat): RunShape {
  const period = periodOf(from.rate, to.rate).inFrames;
  const wholePeriods = (frames: number): number => Math.ceil(frames / period) * period;
  const samplesPerFrame = Math.max(from.channels, to.channels) * Math.max(1, to.rate / from.rate);
  const margin = Math.ceil(MARGIN_FRAMES * Math.max(1, from.rate / to.rate));
  const before = wholePeriods(margin);
  const length = wholePeriods(Math.max(RUN_SAMPLES / samplesPerFrame, 4 * before));
  if (length * samplesPerFrame <= MAX_RUN_SAMPLES) return { length, before, after: margin };
  return { length: Infinity, before: 0, after: 0 };
}

/**
 * Resamples one stretch of audio. `chunks` begins at its input frame `firstFrame`, and the result at output frame
 * `startFrame`; what comes before the run that holds `startFrame` is not resampled at all.
 */
export async function* resampleInRuns(
  chunks: AsyncIterable<Uint8Array>,
  firstFrame: number,
  startFrame: number,
  conversion: Conversion,
  runtime: Runtime,
): AsyncGenerator<Uint8Array> {
  const { from, to } = conversion;
  const shape = runShape(from, to);
  const period = periodOf(from.rate, to.rate);
  const toOutput = (frames: number): number => (frames / period.inFrames) * period.outFrames;
  const job = { module: `${__dirname}/codec`, settings: conversion };
  const firstRun = Math.floor(startFrame / toOutput(shape.length));
  // A piece's output is bounded too, however great the ratio.
  const pieceFrames = Math.ceil(RUN_SAMPLES / 4 / to.channels / Math.max(1, to.rate / from.rate));
  const cuts = overlappingRuns(chunks, frameBytes(from), shape, { firstFrame, firstRun, pieceFrames });

  async function* pieces(): AsyncGenerator<Piece<{ fedFrom: number; from: number; to: number }>> {
    for await (const { data, endsRun, run } of cuts) {
      const note = { fedFrom: toOutput(run.fedFrom), from: toOutput(run.from), to: toOutput(run.to) };
      yield { job, packets: data.length > 0 ? onePacket(data) : NO_PACKETS, endsRun, note };
    }
  }

  const width = frameBytes(to);
  let runFrom = -1;
  let position = 0;
  for await (const { packets, note } of runPieces(pieces(), shape.length === Infinity ? { threads: 1 } : runtime)) {
    if (note.from !== runFrom) [runFrom, position] = [note.from, note.fedFrom];
    const start = Math.max(0, Math.max(note.from, startFrame) - position);
    const end = Math.max(0, note.to - position);
    position += packets.data.length / width;
    const kept = packets.data.subarray(start * width, end * width);
    if (kept.length > 0) yield kept;
  }
}
