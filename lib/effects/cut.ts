// Cutting, trimming silence and padding. They only move frames, so pieces join into the original in any format.

import { usageError } from '../base/errors';
import { fromDecibels } from '../pcm/decibels';
import { frameBytes, framesIn, sampleBytes, type Block, type PcmFormat } from '../pcm/format';
import { silentSample, unpackSamples } from '../pcm/samples';
import { Backlog } from './backlog';
import { applyFilter, type FrameFilter } from './filter';

/** They apply in this order. */
export interface CutSettings {
  readonly startSeconds?: number;
  /** Not with `endSeconds`. */
  readonly lengthSeconds?: number;
  /** A negative time counts from the end. */
  readonly endSeconds?: number;
  /** Trims both ends while every channel is under this level, in dBFS. */
  readonly silenceDb?: number;
  readonly padBeforeSeconds?: number;
  readonly padAfterSeconds?: number;
}

/** Passes the bytes from `from` up to `to`. */
function slice(from: number, to: number): FrameFilter {
  let position = 0;
  return {
    get isDone() {
      return position >= to;
    },
    push(data) {
      const kept = data.subarray(Math.max(0, from - position), to - position);
      position += data.length;
      return [kept];
    },
  };
}

function dropLast(format: PcmFormat, frames: number): FrameFilter {
  const held = new Backlog(frameBytes(format));
  return {
    push(data) {
      held.push(data);
      return held.take(held.length - frames * frameBytes(format));
    },
    close: () => held.close(),
  };
}

const SCAN_FRAMES = 256;

/** Quiet frames are held back until it is known whether a sound follows them. */
function trimSilence(format: PcmFormat, level: number): FrameFilter {
  const width = frameBytes(format);
  const chunk = new Float64Array(SCAN_FRAMES * format.channels);
  const quiet = new Backlog(width);
  let hasBegun = false;

  /** The offset of the first or the last frame that is not quiet, or -1. */
  function findSound(data: Uint8Array, which: 'first' | 'last'): number {
    const chunks = Math.ceil(data.length / width / SCAN_FRAMES);
    for (let count = 0; count < chunks; count++) {
      const at = (which === 'first' ? count : chunks - 1 - count) * SCAN_FRAMES * width;
      const samples = chunk.subarray(0, (data.length - at) / sampleBytes(format));
      unpackSamples(format, data.subarray(at), samples);
      let found = -1;
      for (let i = 0; i < samples.length; i++) {
        if (Math.abs(samples[i]!) >= level && (found < 0 || which === 'last')) found = i;
      }
      if (found >= 0) return at + Math.floor(found / format.channels) * width;
    }
    return -1;
  }

  return {
    *push(data) {
      const last = findSound(data, 'last');
      if (last >= 0) {
        yield* quiet.take(quiet.length);
        yield data.subarray(hasBegun ? 0 : findSound(data, 'first'), last + width);
        hasBegun = true;
      }
      if (hasBegun) quiet.push(data.subarray(last < 0 ? 0 : last + width));
    },
    close: () => quiet.close(),
  };
}

const SILENCE_FRAMES = 4096;

function pad(format: PcmFormat, framesBefore: number, framesAfter: number): FrameFilter {
  const width = frameBytes(format);
  let owed = framesBefore;

  function* silence(frames: number): Generator<Uint8Array> {
    for (let left = frames; left > 0; left -= SILENCE_FRAMES) {
      yield Buffer.alloc(Math.min(left, SILENCE_FRAMES) * width, silentSample(format));
    }
  }

  return {
    *push(data) {
      yield* silence(owed);
      owed = 0;
      yield data;
    },
    end: () => silence(framesAfter),
  };
}

export function checkCut({ startSeconds = 0, lengthSeconds, endSeconds }: CutSettings): void {
  if (endSeconds === undefined) return;
  if (lengthSeconds !== undefined) throw usageError('give a length or an end, not both');
  if (!countsFromEnd(endSeconds) && endSeconds < startSeconds) {
    throw usageError(`the end, ${endSeconds} s, is before the start, ${startSeconds} s`);
  }
}

const countsFromEnd = (seconds: number): boolean => seconds < 0 || Object.is(seconds, -0);

/** `isAtStart` says that the reader has already passed over what comes before the start. */
export function cut(blocks: AsyncIterable<Block>, settings: CutSettings, isAtStart = false): AsyncGenerator<Block> {
  const { startSeconds = 0, lengthSeconds = Infinity, silenceDb, padBeforeSeconds = 0, padAfterSeconds = 0 } = settings;
  // A length is added to the start before rounding, so that the next piece begins at the frame where this one ends.
  const { endSeconds = startSeconds + lengthSeconds } = settings;
  let result = applyFilter(blocks, (format) => {
    const skipped = isAtStart ? framesIn(startSeconds, format) : 0;
    const offsetOf = (seconds: number): number => (framesIn(seconds, format) - skipped) * frameBytes(format);
    return slice(offsetOf(startSeconds), countsFromEnd(endSeconds) ? Infinity : offsetOf(endSeconds));
  });
  if (endSeconds < 0) result = applyFilter(result, (format) => dropLast(format, framesIn(-endSeconds, format)));
  if (silenceDb !== undefined) result = applyFilter(result, (format) => trimSilence(format, fromDecibels(silenceDb)));
  if (padBeforeSeconds + padAfterSeconds === 0) return result;
  return applyFilter(result, (format) =>
    pad(format, framesIn(padBeforeSeconds, format), framesIn(padAfterSeconds, format)),
  );
}
