import type { Codec } from '../../engine/codec';
import type { FlacEncoding } from './encoders';
import { encodingCodec, STEP_FRAMES, type FrameEncoder } from './frame-codec';
import { callback, func, memory, wordsAt } from './libflacjs';

const call = (name: string, ...words: number[]): number => func(`FLAC__stream_encoder_${name}`)(...words);

const UNINITIALIZED = 1;

/** The callback of whichever call into the library is under way. */
let onFrame: ((frame: Uint8Array) => void) | undefined;

const write = callback((_, bytes, size, frames) => {
  if (frames > 0) onFrame?.(new Uint8Array(memory.buffer, bytes, size));
  return 0;
}, 'int(6)');

const input = func('malloc')(4 * 8 * STEP_FRAMES);

/** Their setters are not exported. An encoder begins with a pointer to: its state, verify, subset, and MD5. */
function turnOffSubsetAndMd5(handle: number): void {
  const settings = wordsAt(wordsAt(handle, 1)[0]!, 4);
  if (settings.join() !== [UNINITIALIZED, 0, 1, 1].join()) throw new Error('the internals of libflacjs have moved');
  settings.fill(0, 2);
}

export function open(settings: FlacEncoding): Codec {
  const handle = call('new');
  turnOffSubsetAndMd5(handle);
  call('set_channels', handle, settings.channels);
  call('set_bits_per_sample', handle, settings.bits);
  call('set_compression_level', handle, settings.level);
  call('set_blocksize', handle, settings.blockFrames);
  if (call('init_stream', handle, write, 0, 0, 0, 0) !== 0) throw new Error('libflacjs refuses the settings');
  const encoder: FrameEncoder = {
    encode(samples, take) {
      onFrame = take;
      wordsAt(input, samples.length).set(samples);
      if (!call('process_interleaved', handle, input, samples.length / settings.channels))
        throw new Error('libflacjs failed');
    },
    finish(take) {
      onFrame = take;
      if (!call('finish', handle)) throw new Error('libflacjs failed');
    },
    close() {
      onFrame = undefined;
      call('delete', handle);
    },
  };
  return encodingCodec(encoder, settings);
}
