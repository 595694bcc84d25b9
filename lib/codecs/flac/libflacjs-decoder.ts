import type { Codec } from '../../engine/codec';
import { streamOpening, type FlacDecoding } from './decoders';
import { decodingCodec, type FrameDecoder } from './frame-codec';
import { callback, func, memory, wordsAt } from './libflacjs';

const call = (name: string, ...words: number[]): number => func(`FLAC__stream_decoder_${name}`)(...words);

const READ = { more: 0, abort: 2 } as const;
const LOST_SYNC = 0;

/** What the call into the library that is under way reads, and what came of it. */
const turn = {
  unread: new Uint8Array(0) as Uint8Array,
  take: undefined as Parameters<FrameDecoder['decode']>[1] | undefined,
  isOver: false,
};

const read = callback((_, buffer, sizeAddress) => {
  const size = wordsAt(sizeAddress, 1);
  const count = (size[0] = Math.min(size[0]!, turn.unread.length));
  new Uint8Array(memory.buffer).set(turn.unread.subarray(0, count), buffer);
  turn.unread = turn.unread.subarray(count);
  // Once it has been refused a read, the library may go on answering that all is well.
  turn.isOver ||= count === 0;
  return count > 0 ? READ.more : READ.abort;
}, 'int(4)');

const write = callback((_, frame, planes) => {
  const [frames = 0, , channels = 0] = wordsAt(frame, 3);
  const views = Array.from(wordsAt(planes, channels), (plane) => wordsAt(plane, frames));
  if (!turn.isOver) turn.take?.(views, frames);
  turn.isOver = true;
  return 0;
}, 'int(4)');

const error = callback((_, status) => (turn.isOver ||= status !== LOST_SYNC), 'void(3)');

export function open(settings: FlacDecoding): Codec {
  const handle = call('new');
  const opening = streamOpening(settings);
  const decoder: FrameDecoder = {
    decode(frame, take) {
      // This build has no flush, so every frame is decoded as the first of a stream.
      turn.unread = opening;
      if (!call('reset', handle) || !call('process_until_end_of_metadata', handle)) throw new Error('libflacjs failed');
      Object.assign(turn, { unread: frame, take, isOver: false });
      while (call('process_single', handle) && !turn.isOver);
    },
    close: () => void call('delete', handle),
  };
  if (call('init_stream', handle, read, 0, 0, 0, 0, write, 0, error, 0) !== 0) throw new Error('libflacjs failed');
  return decodingCodec(decoder, settings);
}
