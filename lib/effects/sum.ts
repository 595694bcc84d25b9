// Sums tracks, in steps that depend on the rate alone, and ducks some of them under the others.

import type { ClipOptions } from '../pcm/converter';
import { fromDecibels } from '../pcm/decibels';
import type { Block, PcmFormat } from '../pcm/format';
import { vectorArrays } from '../pcm/vectors';
import { addTo, applyRamp } from './gain';
import { MixTrackReader, type Track } from './mix-track';
import { Packer } from './packer';

/** Also how long ducking takes to set in, and how far ahead it looks. */
const STEP_SECONDS = 0.05;

/** -40 dBFS: over a room's noise, and under the softest speech. */
const DUCKING_THRESHOLD = 0.01;
/** A ducked track stays down through the gaps between words, and then comes back over as long again. */
const DUCKING_HOLD_STEPS = 5;

function isSounding(samples: Float64Array): boolean {
  for (let i = 0; i < samples.length; i++) if (Math.abs(samples[i]!) >= DUCKING_THRESHOLD) return true;
  return false;
}

/** `quietSteps` is how many steps ago the other tracks last sounded. */
const duckedGain = (duckDb: number, quietSteps: number): number =>
  fromDecibels(-duckDb * Math.max(0, Math.min(1, 2 - (quietSteps - 1) / DUCKING_HOLD_STEPS)));

/** The mix lasts until its last track ends. */
export async function* sumTracks(
  tracks: readonly Track[],
  format: PcmFormat,
  options: ClipOptions,
): AsyncGenerator<Block> {
  const all = tracks.map((track) => ({ reader: new MixTrackReader(track), duckDb: Math.abs(track.duckDb ?? 0) }));
  const [leading, ducked] = [all.filter(({ duckDb }) => duckDb === 0), all.filter(({ duckDb }) => duckDb > 0)];
  const stepFrames = Math.ceil(format.rate * STEP_SECONDS);
  const [room, ...sums] = vectorArrays(3, stepFrames * format.channels) as [Float64Array, Float64Array, Float64Array];
  const packer = new Packer(format, options);

  /** Sums a step of the tracks that are not ducked, and returns how many samples the longest had. */
  async function readLeading(sum: Float64Array): Promise<number> {
    let count = 0;
    sum.fill(0);
    for (const { reader } of leading) {
      const samples = await reader.read(room);
      addTo(sum, samples, reader.gain);
      count = Math.max(count, samples.length);
    }
    return count;
  }

  try {
    let [sum, ahead] = sums;
    let count = await readLeading(sum);
    let quietSteps = ducked.length > 0 && isSounding(sum) ? 0 : Infinity;
    for (;;) {
      const countAhead = await readLeading(ahead);
      const before = quietSteps;
      quietSteps = ducked.length > 0 && isSounding(ahead) ? 0 : quietSteps + 1;
      for (const { reader, duckDb } of ducked) {
        const samples = await reader.read(room);
        const [from, to] = [duckedGain(duckDb, before), duckedGain(duckDb, quietSteps)];
        applyRamp(samples, format.channels, from, (to - from) / stepFrames, 0);
        addTo(sum, samples, reader.gain);
        count = Math.max(count, samples.length);
      }
      packer.add(sum.subarray(0, count));
      const mayWait = all.some(({ reader }) => !reader.has(room.length));
      if (count === 0 || mayWait || packer.isFull) yield { format, data: packer.take() };
      if (count === 0) return packer.reportClipping();
      [sum, ahead, count] = [ahead, sum, countAhead];
    }
  } finally {
    for (const { reader } of all) reader.close();
  }
}
