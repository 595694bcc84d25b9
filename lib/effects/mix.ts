// Sums tracks, or joins them with crossfades. All is in doubles, in steps that depend on the rate alone.

import { fromDecibels } from '../pcm/decibels';
import { frameBytes, framesIn, type Block, type PcmFormat } from '../pcm/format';
import { bytesOf } from '../pcm/samples';
import { Backlog } from './backlog';
import { applyRamp, multiply } from './gain';

export interface TrackSettings {
  readonly gainDb?: number;
  /** Where it begins in the mix. */
  readonly atSeconds?: number;
  /** Lowers it by this much, whatever the sign, while the tracks that are not ducked sound. */
  readonly duckDb?: number;
}

export interface Track extends TrackSettings {
  /** In the mix's format, which is f64. */
  readonly blocks: AsyncIterable<Block>;
}

/** Also how long ducking takes to set in, and how far ahead it looks. */
const STEP_SECONDS = 0.05;

/** -40 dBFS: over a room's noise, and under the softest speech. */
const DUCKING_THRESHOLD = 0.01;
/** A ducked track stays down through the gaps between words, and then comes back over as long again. */
const DUCKING_HOLD_STEPS = 5;

const newStep = ({ channels, rate }: PcmFormat): Float64Array =>
  new Float64Array(Math.ceil(rate * STEP_SECONDS) * channels);

/** Reads a track in steps, with the silence before it. */
class TrackReader {
  /** For the caller to apply. */
  readonly gain: number;
  private readonly blocks: AsyncIterator<Block>;
  private silentBytes: number;
  private rest: Uint8Array = new Uint8Array(0);
  private hasEnded = false;

  constructor({ blocks, gainDb = 0, atSeconds = 0 }: Track, format: PcmFormat) {
    this.blocks = blocks[Symbol.asyncIterator]();
    this.gain = fromDecibels(gainDb);
    this.silentBytes = framesIn(atSeconds, format) * frameBytes(format);
  }

  /** Fills `room`, or at the end of the track less of it, and returns the part that it filled. */
  async read(room: Float64Array): Promise<Float64Array> {
    const bytes = bytesOf(room);
    let filled = Math.min(this.silentBytes, bytes.length);
    bytes.fill(0, 0, filled);
    this.silentBytes -= filled;
    while (filled < bytes.length && !this.hasEnded) {
      const part = this.rest.subarray(0, bytes.length - filled);
      bytes.set(part, filled);
      filled += part.length;
      this.rest = this.rest.subarray(part.length);
      if (filled === bytes.length) break;
      const next = await this.blocks.next();
      if (next.done) this.hasEnded = true;
      else this.rest = next.value.data;
    }
    return room.subarray(0, filled / room.BYTES_PER_ELEMENT);
  }

  close(): void {
    // Not awaited: a read may be pending on a live source, which the caller is about to close.
    void this.blocks.return?.();
  }
}

function addTo(sum: Float64Array, samples: Float64Array, gain: number): void {
  let i = 0;
  // Four at a time, this takes half as long.
  for (; i + 3 < samples.length; i += 4) {
    sum[i]! += samples[i]! * gain;
    sum[i + 1]! += samples[i + 1]! * gain;
    sum[i + 2]! += samples[i + 2]! * gain;
    sum[i + 3]! += samples[i + 3]! * gain;
  }
  for (; i < samples.length; i++) sum[i]! += samples[i]! * gain;
}

function isSounding(samples: Float64Array): boolean {
  for (let i = 0; i < samples.length; i++) if (Math.abs(samples[i]!) >= DUCKING_THRESHOLD) return true;
  return false;
}

/** The mix lasts until its last track ends. */
export async function* sumTracks(tracks: readonly Track[], format: PcmFormat): AsyncGenerator<Block> {
  const all = tracks.map((track) => ({ reader: new TrackReader(track, format), duckDb: Math.abs(track.duckDb ?? 0) }));
  const [leading, ducked] = [all.filter(({ duckDb }) => duckDb === 0), all.filter(({ duckDb }) => duckDb > 0)];
  const room = newStep(format);
  const stepFrames = room.length / format.channels;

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
    let [sum, ahead] = [newStep(format), newStep(format)];
    let count = await readLeading(sum);
    /** How many steps ago the leading tracks last sounded. */
    let quietSteps = ducked.length > 0 && isSounding(sum) ? 0 : Infinity;
    const duckedGain = (duckDb: number, quiet: number): number =>
      fromDecibels(-duckDb * Math.max(0, Math.min(1, 2 - (quiet - 1) / DUCKING_HOLD_STEPS)));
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
      if (count === 0) return;
      yield { format, data: bytesOf(sum.subarray(0, count)) };
      [sum, ahead, count] = [ahead, sum, countAhead];
    }
  } finally {
    for (const { reader } of all) reader.close();
  }
}

const doublesIn = (bytes: Uint8Array): Float64Array =>
  new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);

function amplified(samples: Float64Array, gain: number): Uint8Array {
  if (gain !== 1) multiply(samples, gain);
  return bytesOf(samples);
}

/** Mixes `rising` into `falling`, which begin at frame `first` of an overlap. The squares of their gains sum to 1. */
function overlap(falling: Float64Array, rising: Float64Array, channels: number, first: number, frames: number): void {
  for (let i = 0, frame = first; i < falling.length; frame++) {
    const angle = ((Math.PI / 2) * (frame + 0.5)) / frames;
    const [down, up] = [Math.cos(angle), Math.sin(angle)];
    for (let channel = 0; channel < channels; channel++, i++) falling[i] = falling[i]! * down + rising[i]! * up;
  }
}

/** Plays tracks in turn. Each overlaps what came before by `seconds`, or by all of itself or of that, if shorter. */
export async function* crossfadeTracks(
  first: Track,
  others: AsyncIterator<Track, void>,
  format: PcmFormat,
  seconds: number,
): AsyncGenerator<Block> {
  const width = frameBytes(format);
  const room = newStep(format);
  /** The end of the output so far, and the start of the next track. */
  const [tail, head] = [new Backlog(width), new Backlog(width)];
  let reader: TrackReader | undefined;

  function* release(keptBytes: number): Generator<Block> {
    for (const data of tail.take(tail.length - keptBytes)) yield { format, data };
  }

  /** Replaces the tail by its mix with the head, which is as long. */
  function mixHeadIntoTail(): void {
    const frames = head.length / width;
    let done = 0;
    for (const rising of head.take(head.length)) {
      let at = 0;
      for (const falling of tail.take(rising.length)) {
        overlap(doublesIn(falling), doublesIn(rising.subarray(at)), format.channels, (done + at) / width, frames);
        rising.set(falling, at);
        at += falling.length;
      }
      tail.push(rising);
      done += at;
    }
  }

  try {
    for (let track: Track | void = first; track; track = (await others.next()).value) {
      reader = new TrackReader(track, format);
      while (head.length < tail.length) {
        const samples = await reader.read(room.subarray(0, (tail.length - head.length) / room.BYTES_PER_ELEMENT));
        if (samples.length === 0) break;
        head.push(amplified(samples, reader.gain));
      }
      if (head.length === 0 && tail.length > 0) continue;
      yield* release(head.length);
      mixHeadIntoTail();
      for (let samples = await reader.read(room); samples.length > 0; samples = await reader.read(room)) {
        tail.push(amplified(samples, reader.gain));
        yield* release(framesIn(seconds, format) * width);
      }
    }
    yield* release(0);
  } finally {
    reader?.close();
    tail.close();
    head.close();
  }
}
