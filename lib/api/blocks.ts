// Blocks of PCM on their way in from a program, and out to it. Unlike inside the library, the bytes that go out belong
// to the caller.

import { usageError } from '../base/errors';
import * as pcm from '../pcm/format';
import { bytesOf, itemsOf, type Bytes, type Sequence } from './input';
import { anObject, badValue } from './options';

/** Whole frames of interleaved PCM. */
export type Block = Pick<pcm.Block, 'format' | 'data'>;

/** Blocks as a function takes them, with their data in any view. */
export type Blocks = Sequence<{ readonly format: pcm.PcmFormat; readonly data: Bytes }>;

/** Copies, and lets the event loop turn: files are read and codecs run without waiting for it. */
export async function copyOut(bytes: Uint8Array): Promise<Buffer> {
  const copy = Buffer.alloc(bytes.length);
  copy.set(bytes);
  await new Promise(setImmediate);
  return copy;
}

/** A stream with no audio gives one empty block, to tell its format. No other block is empty. */
export async function* blocksOut(blocks: AsyncIterable<pcm.Block>): AsyncGenerator<Block, void> {
  let untold: pcm.PcmFormat | undefined;
  let hasAudio = false;
  for await (const { format, data } of blocks) {
    untold = format;
    hasAudio ||= data.length > 0;
    if (data.length > 0) yield { format, data: await copyOut(data) };
  }
  if (untold && !hasAudio) yield { format: untold, data: pcm.NO_BYTES };
}

const ENCODINGS: readonly pcm.PcmFormat['encoding'][] = ['signed', 'unsigned', 'float', 'alaw', 'ulaw'];

function checkBlock(block: unknown): Block {
  anObject('a block', block);
  const { format, data } = block as Block;
  const numbers = [format?.bits, format?.channels, format?.rate];
  if (!ENCODINGS.includes(format?.encoding) || !numbers.every(Number.isInteger))
    throw badValue("a block's format", format, 'a PcmFormat, as DEFAULT_FORMAT is');
  const name = pcm.formatString(format);
  pcm.parseFormat(name);
  const bytes = bytesOf("a block's data", data);
  if (bytes.length % pcm.frameBytes(format) !== 0) {
    throw usageError(`${bytes.length} bytes are not whole frames of ${name}`);
  }
  return { format, data: bytes };
}

/** Checks a caller's blocks as they come. They are closed when the call ends. */
export function blocksIn(blocks: Blocks, ended: AbortSignal): AsyncGenerator<Block, void> {
  const checked = itemsOf(blocks, ended, checkBlock);
  if (!checked) throw badValue('blocks', blocks, 'an iterable or a stream of blocks');
  return checked;
}
