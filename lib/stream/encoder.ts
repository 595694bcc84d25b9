// From blocks to the bytes of a file: what an encoder is, and what it is given.

import type { Runtime } from '../engine/backend';
import { DeferredFailure } from '../base/deferred-failure';
import { malformed } from '../base/errors';
import { drain, type Encoded, type Sink } from '../io/sink';
import { convertBlocks } from '../pcm/convert';
import type { ClipOptions } from '../pcm/converter';
import type { Block, PcmFormat } from '../pcm/format';
import { NO_TAGS, type Tags } from '../tags/tags';

/** `onClip` is for a conversion that the user asked for. */
export interface EncodeContext extends ClipOptions {
  readonly runtime: Runtime;
  readonly tags: Tags;
  /** The header can be written again at the end. */
  readonly rewritable: boolean;
}

/** Takes blocks in any format; the first may be empty. Settings are checked before anything is given. */
export type Encoder = (blocks: AsyncIterable<Block>, context: EncodeContext) => Encoded;

/** Audio in the format that an encoder asked for. Read either `chunks` or `blocks`. */
export interface AcceptedAudio {
  /** The input's own format, at its start. */
  readonly source: PcmFormat;
  readonly format: PcmFormat;
  readonly chunks: AsyncIterable<Uint8Array>;
  readonly blocks: AsyncIterable<Block>;
}

/** Waits for the input's format, and converts to the one that `choose` gives for it. */
export async function acceptAudio(
  input: AsyncIterable<Block>,
  choose: (source: PcmFormat) => PcmFormat,
  options: Runtime & ClipOptions,
): Promise<AcceptedAudio> {
  let source: PcmFormat | undefined;
  const converted = convertBlocks(input, (first) => choose((source = first)), options);
  const first = await converted.next();
  if (first.done) throw malformed('there is no audio to encode');

  async function* blocks(): AsyncGenerator<Block> {
    yield first.value as Block;
    yield* converted;
  }
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const { data } of converted) yield data;
  }
  return { source: source!, format: first.value.format, chunks: chunks(), blocks: blocks() };
}

/** Encodes into a sink. If the input fails, what came before is finished as a valid file, and then the failure is thrown. */
export async function encodeTo(
  sink: Sink,
  blocks: AsyncIterable<Block>,
  encoder: Encoder,
  { runtime = {}, tags = NO_TAGS, onClip }: Partial<Omit<EncodeContext, 'rewritable'>> = {},
): Promise<void> {
  const deferred = new DeferredFailure();
  const input = deferred.watch(blocks);
  let started = false;

  async function* watched(): AsyncGenerator<Block> {
    for await (const block of input) {
      started = true;
      yield block;
    }
    if (!started) deferred.rethrow();
  }
  try {
    await drain(encoder(watched(), { runtime, tags, onClip, rewritable: sink.rewriteStart !== undefined }), sink);
  } finally {
    // An encoder that refuses its settings leaves the input open. Not awaited: a read may be pending on a live source.
    void input.return(undefined);
  }
  deferred.rethrow();
}
