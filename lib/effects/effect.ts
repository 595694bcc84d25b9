// Effects work on floats. The runner unpacks the samples, sends them through a chain of effects, and rounds them once.

import type { ClipOptions } from '../pcm/converter';
import { sampleBytes, type Block, type PcmFormat, type Shape } from '../pcm/format';
import { CHUNK_SAMPLES, tameSamples, unpackSamples } from '../pcm/samples';
import { vectorArrays } from '../pcm/vectors';
import { applyFilter, type FrameFilter } from './filter';
import { Packer } from './packer';

/**
 * Takes and gives whole frames of interleaved doubles, where full scale is 1. It may change the array that it is given,
 * and may give any number of frames, in pieces of bounded size that last until the next is asked for.
 * Its output must not depend on how its input was cut.
 */
export interface Effect {
  /** One NaN or infinity would spoil all that follows, so the runner replaces them. */
  readonly needsFiniteInput?: true;
  push(samples: Float64Array): Iterable<Float64Array>;
  /** Gives what is still held back. Nothing is pushed after this. */
  end?(): Iterable<Float64Array>;
}

export type EffectMaker = (shape: Shape) => Effect;

export class EffectRunner implements FrameFilter {
  private readonly effects: readonly Effect[];
  private readonly chunk: Float64Array;
  private readonly packer: Packer;

  constructor(
    readonly format: PcmFormat,
    chain: readonly EffectMaker[],
    options: ClipOptions = {},
  ) {
    this.effects = chain.map((make) => make(format));
    this.chunk = vectorArrays(1, CHUNK_SAMPLES - (CHUNK_SAMPLES % (4 * format.channels)))[0]!;
    this.packer = new Packer(format, options);
  }

  *push(data: Uint8Array): Generator<Uint8Array> {
    const width = sampleBytes(this.format);
    const tames = this.format.encoding === 'float' && this.effects.some((effect) => effect.needsFiniteInput);
    for (let at = 0; at < data.length; at += this.chunk.length * width) {
      const samples = this.chunk.subarray(0, (data.length - at) / width);
      unpackSamples(this.format, data.subarray(at), samples);
      if (tames) tameSamples(samples);
      yield* this.feed(0, [samples]);
    }
    yield this.packer.take();
  }

  *end(): Generator<Uint8Array> {
    for (const [index, effect] of this.effects.entries()) yield* this.feed(index + 1, effect.end?.() ?? []);
    yield this.packer.take();
    this.packer.reportClipping();
  }

  /** Sends pieces through the chain, from the effect at `index` on. */
  private *feed(index: number, pieces: Iterable<Float64Array>): Generator<Uint8Array> {
    const effect = this.effects[index];
    for (const samples of pieces) {
      if (effect) yield* this.feed(index + 1, effect.push(samples));
      else {
        this.packer.add(samples);
        if (this.packer.isFull) yield this.packer.take();
      }
    }
  }
}

/** As `applyFilter`. The output has the input's format; with no effects, it has its bytes. */
export function applyEffects(
  blocks: AsyncIterable<Block>,
  chain: readonly EffectMaker[],
  options: ClipOptions = {},
): AsyncGenerator<Block> {
  return applyFilter(blocks, (format) =>
    chain.length > 0 ? new EffectRunner(format, chain, options) : { push: (data) => [data] },
  );
}
