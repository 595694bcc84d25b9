import { checkMade, flac } from './flac';
import { bytesAt, koffi, pointersAt, wordsAt, type Pointer } from './library';

type Call = (decoder: Pointer) => number;

const create = flac.func<() => Pointer | null>('void *FLAC__stream_decoder_new()');
const init = flac.func<(decoder: Pointer, ...callbacks: (Pointer | null)[]) => number>(
  'int FLAC__stream_decoder_init_stream(void *, void *, void *, void *, void *, void *, void *, void *, void *, void *)',
);
const processMetadata = flac.func<Call>('int FLAC__stream_decoder_process_until_end_of_metadata(void *)');
const processSingle = flac.func<Call>('int FLAC__stream_decoder_process_single(void *)');
const flush = flac.func<Call>('int FLAC__stream_decoder_flush(void *)');
const destroy = flac.func<Call>('void FLAC__stream_decoder_delete(void *)');

const READ = { more: 0, abort: 2 } as const;
const LOST_SYNC = 0;

/** Takes a decoded frame, whose planes last only for the call. */
export type OnFrame = (planes: Int32Array[], frames: number) => void;

// The callbacks are registered once, and serve whichever call into the library is under way.
let unread: Uint8Array = new Uint8Array(0);
let onFrame: OnFrame | undefined;
let wasWritten = false;
let wasFaulty = false;

function read(_: Pointer, buffer: Pointer, size: Pointer): number {
  // The low half of a little-endian size_t.
  const room = wordsAt(size, 1);
  const count = (room[0] = Math.min(unread.length, room[0]!));
  // Once it has been refused a read, the library may go on answering that all is well.
  wasFaulty ||= count === 0 && !wasWritten;
  if (count === 0) return READ.abort;
  // The one copy that is a plain memcpy even from memory that threads share.
  bytesAt(buffer, count).fill(unread, 0, count);
  unread = unread.subarray(count);
  return READ.more;
}

/** A frame's header begins with its block size, rate and channel count. */
function write(_: Pointer, frame: Pointer, planes: Pointer): number {
  const header = wordsAt(frame, 3);
  const frames = header[0]!;
  const views = pointersAt(planes, header[2]!).map((plane) => wordsAt(plane, frames));
  if (!wasFaulty && !wasWritten) onFrame?.(views, frames);
  wasWritten = true;
  return 0;
}

function error(_: Pointer, status: number): void {
  wasFaulty ||= status !== LOST_SYNC;
}

const register = (callback: (...values: never[]) => unknown, prototype: string): Pointer =>
  koffi.register(callback, koffi.pointer(koffi.proto(prototype)));

const readPointer = register(read, 'int flac_read(void *, void *, void *, void *)');
const writePointer = register(write, 'int flac_write(void *, void *, void *, void *)');
const errorPointer = register(error, 'void flac_error(void *, int, void *)');

export class FlacDecoder {
  private readonly handle = checkMade(create());

  /** `opening` is the marker and the metadata. */
  constructor(opening: Uint8Array) {
    unread = opening;
    const status = init(this.handle, readPointer, null, null, null, null, writePointer, null, errorPointer, null);
    if (status !== 0 || !processMetadata(this.handle)) throw new Error('libFLAC refuses the stream');
  }

  /** Calls `take` once, or not at all if the frame cannot be decoded. */
  decode(frame: Uint8Array, take: OnFrame): void {
    unread = frame;
    onFrame = take;
    wasWritten = wasFaulty = false;
    while (processSingle(this.handle) && !wasWritten && !wasFaulty);
    if (!wasWritten || wasFaulty) flush(this.handle);
  }

  close(): void {
    destroy(this.handle);
  }
}
