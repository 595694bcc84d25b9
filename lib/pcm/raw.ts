import type { ByteSource } from '../io/source';
import { frameBytes, NO_BYTES, type Block, type PcmFormat } from './format';

/** Reads headerless PCM to its end. The first block is empty, and tells the format even if there is no audio. */
export async function* rawBlocks(
  source: ByteSource,
  format: PcmFormat,
  warn?: (message: string) => void,
): AsyncGenerator<Block> {
  yield { format, data: NO_BYTES };
  for await (const data of source.chunks(frameBytes(format))) yield { format, data };
  if (source.buffered > 0) {
    warn?.(`dropped a last partial frame: ${source.buffered} of ${frameBytes(format)} bytes`);
  }
}
