// Our own decoder of the usual FLAC frame, in stereo.wat: two channels of 16 or 24 bits. It is faster than libFLAC, as it
// predicts both channels at once and does not take a CRC again. Any other frame, and any odd one, goes to the library.

import { eachPacket, onePacket, type Codec } from '../../engine/codec';
import { tryLoadWat, type WasmMemory } from '../../wasm/wasm';
import type { FlacDecoding } from './decoders';
import { parseFrameHeader } from './header';

/** Where stereo.wat takes a frame and leaves its PCM, and how much it has room for. */
const FRAME_OFFSET = 0x63000;
const MAX_FRAME_BYTES = 128 * 1024;
const MAX_FRAMES = 16384;

interface Exports {
  readonly memory: WasmMemory;
  decode(sizeInBytes: number, headerBytes: number, frames: number, bits: number): number;
}

let loaded: Exports | undefined;

const load = (): Exports | undefined => (loaded ??= tryLoadWat<Exports>(`${__dirname}/stereo`));

export function withStereoDecoder(library: Codec, settings: FlacDecoding): Codec {
  const { channels, bits, isChecked, isUnusual } = settings;
  const wasm = isChecked && !isUnusual && channels === 2 && (bits === 16 || bits === 24) ? load() : undefined;
  if (!wasm) return library;
  const area = Buffer.from(wasm.memory.buffer, FRAME_OFFSET, MAX_FRAME_BYTES);

  /** Returns the size of the PCM in `area`, or 0. */
  function decode(frame: Uint8Array): number {
    if (frame.length > MAX_FRAME_BYTES) return 0;
    // The one copy that is a plain memcpy even from memory that threads share.
    const header = parseFrameHeader(area.fill(frame, 0, frame.length), 0, settings);
    if (!header || header.frames > MAX_FRAMES) return 0;
    return wasm!.decode(frame.length, header.sizeInBytes, header.frames, bits) && (header.frames * bits) / 4;
  }
  return {
    feed(input, out) {
      for (const frame of eachPacket(input)) {
        const sizeInBytes = decode(frame);
        if (sizeInBytes > 0) out.addPacket(area.subarray(0, sizeInBytes));
        else library.feed(onePacket(frame), out);
      }
    },
    close: () => library.close(),
  };
}
