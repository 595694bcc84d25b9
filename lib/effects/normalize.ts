// Brings a whole stream to a loudness, under a true peak. A first pass outlines it, the gain is found on the outline,
// and a second pass applies that.

import { DeferredFailure } from '../base/deferred-failure';
import { LoudnessMeter } from '../meter/loudness';
import { Outliner } from '../meter/outline';
import { fromDecibels, toDecibels } from '../pcm/decibels';
import { frameBytes, isInteger, NO_BYTES, type Block, type PcmFormat, type Shape } from '../pcm/format';
import { bytesOf } from '../pcm/samples';
import { Backlog } from './backlog';
import { cut } from './cut';
import { applyEffects, type Effect, type EffectMaker } from './effect';
import { amplifier } from './gain';
import { limitedLoudness, limiter, type Limiting, type Outline, type Timing } from './limiter';

export interface NormalizeSettings {
  /** -16 by default. */
  readonly loudnessLufs?: number;
  /** -1 by default. */
  readonly truePeakDb?: number;
  /** Hears why, where the result does not have that loudness. */
  readonly warn?: (message: string) => void;
}

export const DEFAULT_LOUDNESS_LUFS = -16;
export const DEFAULT_TRUE_PEAK_DB = -1;
export const NORMALIZE_RANGES = { loudnessLufs: [-60, 0], truePeakDb: [-60, 0] } as const;

/** Enough for a short clip. The memory is better spent on the outline, which is read many times. */
const SPOOL_SLABS_IN_MEMORY = 1;

const TOLERANCE_LU = 0.2;

/** A meter that oversamples more than ours reads up to 0.074 dB higher, for a tone near half the rate. */
const PEAK_MARGIN_DB = 0.08;

/** Being this much too soft is better than being limited. */
const PLAIN_GAIN_SLACK_DB = 0.1;

/** It holds for half a period of the lowest bass, so that the gain does not follow the wave. */
const GENTLE: Timing = { attackSeconds: 0.005, holdSeconds: 0.015, releaseSeconds: 0.05 };

/**
 * A quicker limiter makes audio louder, and distorts it more. Each is used only where the one before would need over
 * `maxMakeupDb` of gain to make up for its limiting. More than the last would only raise the noise between the peaks.
 */
const LIMITERS = [
  { timing: GENTLE, maxMakeupDb: 9 },
  { timing: { attackSeconds: 0.002, holdSeconds: 0.003, releaseSeconds: 0.01 }, maxMakeupDb: 12 },
  { timing: { attackSeconds: 0.0005, holdSeconds: 0, releaseSeconds: 0.001 }, maxMakeupDb: 30 },
] as const;

/** The most that rounding to `format` can add to a true peak near `level`. */
function roundingMargin(format: PcmFormat, level: number): number {
  if (format.encoding === 'float') return 0;
  // Each sample moves by up to half a step, and the oversampling filter's taps sum to under 2.5 in magnitude.
  return 1.25 * (isInteger(format) ? 2 ** (1 - format.bits) : level / 16);
}

/** The gain in dB that gives `target` with no limiter, if there is anything to measure. */
function plainGainDb(outline: Outline, target: number): number | undefined {
  const shortfall = (gainDb: number): number =>
    target - limitedLoudness(outline, { ...GENTLE, gain: fromDecibels(gainDb), ceiling: Infinity });
  let gainDb = shortfall(0);
  if (gainDb === Infinity) return undefined;
  // A gain moves quiet blocks across the absolute gate, which changes the mean again.
  for (let round = 0; round < 8; round++) {
    const error = shortfall(gainDb);
    if (Math.abs(error) < 0.01) break;
    gainDb += error;
  }
  return gainDb;
}

/** Limiting takes loudness away, so more gain is needed. The least that will do is found by bisection. */
function limitingFor(outline: Outline, target: number, plainDb: number, ceiling: number): Limiting {
  const limiting = (timing: Timing, gainDb: number): Limiting => ({ ...timing, gain: fromDecibels(gainDb), ceiling });
  const loudestBy = ({ timing, maxMakeupDb }: (typeof LIMITERS)[number]): number =>
    limitedLoudness(outline, limiting(timing, plainDb + maxMakeupDb));
  const enough = LIMITERS.find((candidate) => loudestBy(candidate) >= target);
  const chosen = enough ?? LIMITERS[2];
  const goal = enough ? target : loudestBy(chosen) - TOLERANCE_LU / 4;
  let [low, high] = [plainDb, plainDb + chosen.maxMakeupDb];
  for (;;) {
    const middle = (low + high) / 2;
    const error = limitedLoudness(outline, limiting(chosen.timing, middle)) - goal;
    if (Math.abs(error) < 0.01 || high - low < 0.01) return limiting(chosen.timing, middle);
    if (error < 0) low = middle;
    else high = middle;
  }
}

/** A gain that moves makes new peaks between the samples. They are slight, and a second limiter takes them off. */
const limiters = (first: Limiting): EffectMaker[] =>
  [first, { ...first, gain: 1 }].map((limiting) => (shape) => limiter(shape, limiting));

/** Changes nothing. At the end, it tells the loudness of what went by. */
function loudnessCheck(shape: Shape, onEnd: (lufs: number) => void): Effect {
  const meter = new LoudnessMeter(shape);
  return {
    needsFiniteInput: true,
    push(samples) {
      meter.push(samples);
      return [samples];
    },
    end() {
      onEnd(meter.blocks.integrated);
      return [];
    },
  };
}

function chainFor(format: PcmFormat, outline: Outline, peak: number, settings: NormalizeSettings): EffectMaker[] {
  const { loudnessLufs = DEFAULT_LOUDNESS_LUFS, truePeakDb = DEFAULT_TRUE_PEAK_DB, warn } = settings;
  const level = fromDecibels(truePeakDb - PEAK_MARGIN_DB);
  const ceiling = Math.max(0, level - roundingMargin(format, level)) || Number.MIN_VALUE;
  const plainDb = plainGainDb(outline, loudnessLufs);
  if (plainDb === undefined) {
    if (peak > 0) warn?.('nothing is over the gate of -70 LUFS, so the loudness is left as it is');
    return peak > ceiling ? limiters({ ...GENTLE, gain: 1, ceiling }) : [];
  }
  const headroomDb = toDecibels(ceiling / peak);
  const check: EffectMaker = (shape) =>
    loudnessCheck(shape, (lufs) => {
      if (Math.abs(lufs - loudnessLufs) <= TOLERANCE_LU) return;
      warn?.(`reached ${lufs.toFixed(1)} LUFS, not ${loudnessLufs}, under a peak of ${truePeakDb} dBTP`);
    });
  if (plainDb - PLAIN_GAIN_SLACK_DB <= headroomDb) {
    return [...amplifier(fromDecibels(Math.min(plainDb, headroomDb))), check];
  }
  return [...limiters(limitingFor(outline, loudnessLufs, plainDb, ceiling)), check];
}

/**
 * Takes blocks of one format. `readAgain` gives them a second time; without it, they are spooled.
 * If they fail, what came before is normalised and given first.
 */
export async function* normalize(
  blocks: AsyncIterable<Block>,
  settings: NormalizeSettings,
  readAgain?: () => Promise<AsyncIterable<Block>>,
): AsyncGenerator<Block> {
  const deferred = new DeferredFailure();
  const cells = new Backlog(2 * Float32Array.BYTES_PER_ELEMENT);
  let first: { format: PcmFormat; outliner: Outliner; spool: Backlog } | undefined;
  try {
    for await (const { format, data } of deferred.watch(blocks)) {
      first ??= {
        format,
        outliner: new Outliner(format, (outlined) => cells.push(bytesOf(outlined))),
        spool: new Backlog(frameBytes(format), SPOOL_SLABS_IN_MEMORY),
      };
      first.outliner.push(data);
      if (!readAgain) first.spool.push(data);
    }
    if (first) {
      const { format, outliner, spool } = first;
      outliner.end();
      const { frames, peak } = outliner;
      const chain = chainFor(format, { rate: format.rate, frames, cells }, peak, settings);
      // A file may have grown since it was measured.
      const again = readAgain ? cut(await readAgain(), { endSeconds: frames / format.rate }) : spooled(format, spool);
      yield* applyEffects(again, chain);
    }
  } finally {
    cells.close();
    first?.spool.close();
  }
  deferred.rethrow();
}

// eslint-disable-next-line @typescript-eslint/require-await -- it stands in for a stream
async function* spooled(format: PcmFormat, spool: Backlog): AsyncGenerator<Block> {
  yield { format, data: NO_BYTES };
  for (const data of spool) yield { format, data };
}
