import { DeferredFailure } from '../base/deferred-failure';
import { frameBytes, NO_BYTES, type Block, type PcmFormat } from '../pcm/format';

/** The most that an effect is given at once. */
export const MAX_PUSH_BYTES = 256 * 1024;

/** Changes samples, and never their format or number. It takes whole frames, and what it gives lasts until the next call. */
export interface Effect {
  push(data: Uint8Array): Uint8Array;
  /** Gives what is still held back. Nothing is pushed after this. */
  end?(): Uint8Array;
}

export type EffectMaker = (format: PcmFormat) => Effect;

/** Takes blocks of one format, and gives an empty one first. If they fail, the audio before that comes out first. */
export async function* applyEffect(blocks: AsyncIterable<Block>, make: EffectMaker): AsyncGenerator<Block> {
  const deferred = new DeferredFailure();
  let running: { effect: Effect; format: PcmFormat } | undefined;
  for await (const { format, data } of deferred.watch(blocks)) {
    if (!running) {
      running = { effect: make(format), format };
      yield { format, data: NO_BYTES };
    }
    const most = MAX_PUSH_BYTES - (MAX_PUSH_BYTES % frameBytes(format));
    for (let at = 0; at < data.length; at += most) {
      yield { format, data: running.effect.push(data.subarray(at, at + most)) };
    }
  }
  if (running?.effect.end) yield { format: running.format, data: running.effect.end() };
  deferred.rethrow();
}
