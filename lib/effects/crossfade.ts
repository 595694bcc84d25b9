// Plays tracks in turn, each fading into the next at equal power.
//
// Where a track ends is not known until it does, so the length of an overlap is always held back. It is held as it was
// read, and becomes doubles only when it turns out to be the end.

import type { ClipOptions } from '../pcm/converter';
import { F64, frameBytes, framesIn, sameSampleType, sampleBytes, type Block, type PcmFormat } from '../pcm/format';
import { bytesOf, CHUNK_SAMPLES, unpackSamples } from '../pcm/samples';
import { vectorArrays } from '../pcm/vectors';
import { Backlog } from './backlog';
import { multiply } from './gain';
import { MixTrackReader, type Track } from './mix-track';
import { Packer } from './packer';

const doublesIn = (bytes: Uint8Array): Float64Array =>
  new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);

/** Mixes `rising` into `falling`, which begin at frame `first` of an overlap. The squares of their gains sum to 1. */
function overlap(falling: Float64Array, rising: Float64Array, channels: number, first: number, frames: number): void {
  for (let i = 0, frame = first; i < falling.length; frame++) {
    const angle = ((Math.PI / 2) * (frame + 0.5)) / frames;
    const [down, up] = [Math.cos(angle), Math.sin(angle)];
    for (let channel = 0; channel < channels; channel++, i++) falling[i] = falling[i]! * down + rising[i]! * up;
  }
}

class Crossfader {
  private readonly packer: Packer;
  private readonly room: Float64Array;
  /** Of a frame of doubles. */
  private readonly width: number;
  /** The end of the output so far, and the start of the next track, as doubles. */
  private readonly tail: Backlog;
  private readonly head: Backlog;

  constructor(
    private readonly format: PcmFormat,
    private readonly overlapFrames: number,
    options: ClipOptions,
  ) {
    this.packer = new Packer(format, options);
    this.room = vectorArrays(1, CHUNK_SAMPLES - (CHUNK_SAMPLES % format.channels))[0]!;
    this.width = frameBytes({ ...format, ...F64 });
    this.tail = new Backlog(this.width);
    this.head = new Backlog(this.width);
  }

  async *play(track: Track): AsyncGenerator<Uint8Array> {
    const { tail, head, room } = this;
    const reader = new MixTrackReader(track);
    const ownWidth = frameBytes(track.format);
    const held = new Backlog(ownWidth);
    try {
      while (head.length < tail.length) {
        const samples = await reader.read(room.subarray(0, (tail.length - head.length) / room.BYTES_PER_ELEMENT));
        // An empty track leaves the overlap to the next.
        if (samples.length === 0 && head.length === 0) return;
        if (samples.length === 0) break;
        multiply(samples, reader.gain);
        head.push(bytesOf(samples));
      }
      yield* this.releaseTail(head.length);
      this.mixHeadIntoTail();
      for (let bytes = await reader.readBytes(); bytes.length > 0; bytes = await reader.readBytes()) {
        held.push(bytes);
        yield* this.releaseTail(Math.max(0, this.overlapFrames - held.length / ownWidth) * this.width);
        for (const piece of held.take(held.length - this.overlapFrames * ownWidth)) yield* this.alone(piece, reader);
      }
      for (const piece of held) for (const samples of this.unpacked(piece, reader)) tail.push(bytesOf(samples));
    } finally {
      reader.close();
      held.close();
    }
  }

  *end(): Generator<Uint8Array> {
    yield* this.releaseTail(0);
    this.packer.reportClipping();
  }

  close(): void {
    this.tail.close();
    this.head.close();
  }

  private *unpacked(bytes: Uint8Array, { format, gain }: MixTrackReader): Generator<Float64Array> {
    const width = sampleBytes(format);
    for (let at = 0; at < bytes.length; at += this.room.length * width) {
      const samples = this.room.subarray(0, (bytes.length - at) / width);
      unpackSamples(format, bytes.subarray(at), samples);
      multiply(samples, gain);
      yield samples;
    }
  }

  /** The output for frames of a track that nothing overlaps. */
  private *alone(bytes: Uint8Array, reader: MixTrackReader): Generator<Uint8Array> {
    if (reader.gain === 1 && sameSampleType(reader.format, this.format)) yield bytes;
    else {
      for (const samples of this.unpacked(bytes, reader)) this.packer.add(samples);
      yield this.packer.take();
    }
  }

  private *releaseTail(keptBytes: number): Generator<Uint8Array> {
    for (const piece of this.tail.take(this.tail.length - keptBytes)) {
      this.packer.add(doublesIn(piece));
      yield this.packer.take();
    }
  }

  /** Replaces the tail by its mix with the head, which is as long. */
  private mixHeadIntoTail(): void {
    const { tail, head, width } = this;
    const frames = head.length / width;
    let done = 0;
    for (const rising of head.take(head.length)) {
      let at = 0;
      for (const falling of tail.take(rising.length)) {
        overlap(doublesIn(falling), doublesIn(rising.subarray(at)), this.format.channels, (done + at) / width, frames);
        rising.set(falling, at);
        at += falling.length;
      }
      tail.push(rising);
      done += at;
    }
  }
}

/** Each track overlaps the one before by `seconds`, or by all of the shorter of the two. */
export async function* crossfadeTracks(
  first: Track,
  others: AsyncIterator<Track, void>,
  format: PcmFormat,
  seconds: number,
  options: ClipOptions,
): AsyncGenerator<Block> {
  const crossfader = new Crossfader(format, framesIn(seconds, format), options);
  try {
    for (let track: Track | void = first; track; track = (await others.next()).value) {
      for await (const data of crossfader.play(track)) yield { format, data };
    }
    for (const data of crossfader.end()) yield { format, data };
  } finally {
    crossfader.close();
  }
}
