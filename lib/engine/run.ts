// A run is a stretch of a stream that a fresh codec can handle alone. This is how any thread carries one out.

import { AudioError, errorMessage, type ErrorKind } from '../base/errors';
import { memoryFailure } from '../wasm/wasm';
import { openCodec } from './backend';
import { PacketBuffer, type Codec, type Job, type Packets } from './codec';

/** Where one piece's packets lie in a run's input or output. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly sizes: readonly number[];
}

/** A whole run, as it crosses to a worker. Both buffers are shared, and recycled afterwards. */
export interface RunRequest {
  readonly job: Job;
  readonly input: ArrayBufferLike;
  readonly spans: readonly Span[];
  readonly output: ArrayBufferLike;
}

/** A run in a worker's queue. Until the worker begins it, the main thread may take it back. */
export interface QueuedRun {
  readonly request: RunRequest;
  /** One shared word, for `claim`. */
  readonly ticket: Int32Array;
}

/** True for the first thread that asks, which must then do the run. */
export const claim = (ticket: Int32Array): boolean => Atomics.exchange(ticket, 0, 1) === 0;

export interface RunReply {
  readonly output: ArrayBufferLike;
  /** One for each piece, up to the one that failed. */
  readonly spans: readonly Span[];
  readonly failure?: { readonly kind: ErrorKind; readonly message: string; readonly code?: string };
}

export function packetsAt(storage: ArrayBufferLike, span: Span): Packets {
  return { data: Buffer.from(storage, span.start, span.end - span.start), sizes: span.sizes };
}

/** Whatever a codec throws, a trap in WebAssembly included, becomes the same one line on every thread. */
export function codecFailure(error: unknown): AudioError {
  if (error instanceof AudioError) return error;
  return (
    memoryFailure(error, 'a WebAssembly codec') ??
    new AudioError('malformed', `the codec failed: ${errorMessage(error)}`)
  );
}

/** Feeds one piece, adding to `out`. */
export function feedPiece(codec: Codec, packets: Packets, endsRun: boolean, out: PacketBuffer): Span {
  const start = out.length;
  out.sizes = [];
  try {
    if (packets.sizes.length > 0) codec.feed(packets, out);
    if (endsRun) codec.flush?.(out);
  } catch (error) {
    throw codecFailure(error);
  }
  return { start, end: out.length, sizes: out.sizes };
}

export async function executeRun(request: RunRequest): Promise<RunReply> {
  const out = new PacketBuffer(request.output);
  const spans: Span[] = [];
  let codec: Codec | undefined;
  try {
    codec = await openCodec(request.job);
    for (const span of request.spans) {
      spans.push(feedPiece(codec, packetsAt(request.input, span), span === request.spans.at(-1), out));
    }
    return { output: out.storage, spans };
  } catch (error) {
    const { kind, message, code } = codecFailure(error);
    return { output: out.storage, spans, failure: { kind, message, code } };
  } finally {
    codec?.close();
  }
}
