// Filters of whole frames, as bytes. What only moves frames is one of these, so that no sample of any format changes.

import { DeferredFailure } from '../base/deferred-failure';
import { NO_BYTES, type Block, type PcmFormat } from '../pcm/format';

/** Each piece that it gives lasts until the next is asked for. */
export interface FrameFilter {
  /** Of its output, where that is not the input's. */
  readonly format?: PcmFormat;
  /** It has no use for more input. */
  readonly isDone?: boolean;
  push(data: Uint8Array): Iterable<Uint8Array>;
  /** Gives what is still held back. Nothing is pushed after this. */
  end?(): Iterable<Uint8Array>;
  close?(): void;
}

/**
 * Takes blocks of one format, and makes the filter on seeing the first. The first block given is empty, and tells the
 * format. If the input fails, the audio before that is finished first.
 */
export async function* applyFilter(
  blocks: AsyncIterable<Block>,
  make: (format: PcmFormat) => FrameFilter,
): AsyncGenerator<Block> {
  const deferred = new DeferredFailure();
  let filter: FrameFilter | undefined;
  let format!: PcmFormat;
  try {
    for await (const block of deferred.watch(blocks)) {
      if (!filter) {
        filter = make(block.format);
        format = filter.format ?? block.format;
        yield { format, data: NO_BYTES };
      }
      for (const data of filter.push(block.data)) if (data.length > 0) yield { format, data };
      if (filter.isDone) break;
    }
    for (const data of filter?.end?.() ?? []) if (data.length > 0) yield { format, data };
  } finally {
    filter?.close?.();
  }
  deferred.rethrow();
}
