import { DeferredFailure } from '../deferred-failure';
import { ByteBuffer } from '../io/byte-buffer';
import type { Block, PcmFormat } from '../pcm/format';

/** Changes samples, and never their format or number. It takes and adds whole frames. */
export interface Effect {
  push(data: Uint8Array, out: ByteBuffer): void;
  /** Adds what is still held back. Nothing is pushed after this. */
  end?(out: ByteBuffer): void;
}

export type EffectMaker = (format: PcmFormat) => Effect;

/** Takes blocks of one format. If they fail, all the audio before the failure comes out first. */
export async function* applyEffect(blocks: AsyncIterable<Block>, make: EffectMaker): AsyncGenerator<Block> {
  const deferred = new DeferredFailure();
  const out = new ByteBuffer();
  let running: { effect: Effect; format: PcmFormat } | undefined;
  for await (const { format, data } of deferred.watch(blocks)) {
    running ??= { effect: make(format), format };
    running.effect.push(data, out);
    yield { format, data: out.bytes };
    out.clear();
  }
  if (running?.effect.end) {
    running.effect.end(out);
    yield { format: running.format, data: out.bytes };
  }
  deferred.rethrow();
}
