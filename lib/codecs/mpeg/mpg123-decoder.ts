// The package's own `decode` copies, prints, and cannot do free format, so we call the exports beneath it.

import { eachPacket, type Codec } from '../../engine/codec';
import { Instances } from '../../wasm/instances';
import type { HeapArray } from '../../wasm/wasm';
import { loadModule } from '../../base/lazy';
import { interleaveFloats } from '../../pcm/planar';
import { BLANK_FRAME, freeFormatPrimer, type MpegDecoding } from './decoders';
import { parseHeader } from './header';

interface Exports {
  readonly HEAP: ArrayBuffer;
  mpeg_frame_decoder_create(pointerOut: number, gapless: number): number;
  mpeg_frame_decoder_destroy(decoder: number): void;
  mpeg_decoder_feed(decoder: number, input: number, sizeInBytes: number): number;
  mpeg_decoder_read(
    decoder: number,
    out: number,
    room: number,
    framesOut: number,
    rateOut: number,
    errorOut: number,
  ): number;
}

interface Internals {
  readonly ready: Promise<void>;
  readonly _common: { readonly wasm: Exports };
  readonly _input: HeapArray<Uint8Array>;
  readonly _output: HeapArray<Float32Array>;
  readonly _samplesDecodedPtr: HeapArray<Uint32Array>;
  readonly _sampleRatePtr: HeapArray<Uint32Array>;
  readonly _errorStringPtr: HeapArray<Uint32Array>;
  _decoder: number;
}

const { MPEGDecoder } = loadModule<{ MPEGDecoder: new (options: object) => Internals }>('mpg123-decoder');

const NEW_FORMAT = -11;
const NEED_MORE = -10;

/** Where the package's decoder keeps libmpg123's handle, where that keeps its flags, and what they are. */
const HANDLE_OFFSET = 369792;
const FLAGS_OFFSET = 980564 - 952928;
const PACKAGE_FLAGS = 0x422828;
const NO_READAHEAD = 0x400000;

const instances = new Instances(async () => {
  const decoder = new MPEGDecoder({ enableGapless: false });
  await decoder.ready;
  return decoder;
});

function restart(decoder: Internals, isFreeFormat: boolean): void {
  const { wasm } = decoder._common;
  wasm.mpeg_frame_decoder_destroy(decoder._decoder);
  const pointer = decoder._samplesDecodedPtr;
  if (wasm.mpeg_frame_decoder_create(pointer.ptr, 0) !== 0) throw new Error('mpg123-decoder cannot make a decoder');
  decoder._decoder = pointer.buf[0]!;
  if (!isFreeFormat) return;
  const heap = new Uint32Array(wasm.HEAP);
  const at = (heap[(decoder._decoder + HANDLE_OFFSET) / 4]! + FLAGS_OFFSET) / 4;
  if (heap[at] !== PACKAGE_FLAGS) throw new Error('the internals of mpg123-decoder have moved');
  heap[at] = PACKAGE_FLAGS & ~NO_READAHEAD;
}

/** Returns the frames that are now in the output, as all of the left channel and then all of the right. */
function decode(decoder: Internals, bytes: Uint8Array): number | undefined {
  const { _common, _decoder, _input, _output, _samplesDecodedPtr: frames, _sampleRatePtr, _errorStringPtr } = decoder;
  _input.buf.set(bytes);
  _common.wasm.mpeg_decoder_feed(_decoder, _input.ptr, bytes.length);
  let status = NEW_FORMAT;
  frames.buf[0] = 0;
  while (status === NEW_FORMAT && frames.buf[0] === 0) {
    status = _common.wasm.mpeg_decoder_read(
      _decoder,
      _output.ptr,
      _output.len,
      frames.ptr,
      _sampleRatePtr.ptr,
      _errorStringPtr.ptr,
    );
  }
  return status === 0 || status === NEED_MORE ? frames.buf[0] : undefined;
}

export async function open({ channels, bits }: MpegDecoding): Promise<Codec> {
  const decoder = await instances.borrow();
  // The decoder that the next restart makes is given the same memory.
  restart(decoder, false);
  decode(decoder, BLANK_FRAME);
  let isFresh = true;
  return {
    feed(input, out) {
      for (const frame of eachPacket(input)) {
        const primer = isFresh ? freeFormatPrimer(frame) : undefined;
        if (isFresh) restart(decoder, primer !== undefined);
        const decoded = decode(decoder, primer ? Buffer.concat([primer, frame]) : frame);
        const total = decoded ?? 0;
        const frames = Math.min(total, parseHeader(frame, 0)!.frames);
        const planes = [total, 2 * total]
          .slice(0, channels)
          .map((end) => decoder._output.buf.subarray(end - frames, end));
        interleaveFloats(planes, bits, out.newPacket((frames * channels * bits) / 8));
        isFresh = decoded === undefined;
      }
    },
    close: () => instances.giveBack(decoder),
  };
}
