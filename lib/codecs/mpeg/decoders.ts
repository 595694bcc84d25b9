import type { BackendTable } from '../../engine/backend';
import { HEADER_BYTES, PADDING_BIT, parseHeader } from './header';

export interface MpegDecoding {
  readonly channels: number;
  /** 16 for s16, or 32 for f32. */
  readonly bits: number;
}

export const mpegDecoders: BackendTable<MpegDecoding> = {
  task: 'MPEG decoding',
  backends: [
    {
      engine: 'native',
      name: 'libmpg123',
      module: `${__dirname}/libmpg123`,
      install: 'libmpg123-0 (Debian), mpg123-libs (Fedora) or mpg123 (Homebrew)',
    },
    { engine: 'portable', name: 'mpg123-decoder', module: `${__dirname}/mpg123-decoder` },
  ],
};

/**
 * A silent stereo frame of layer 3. mpg123 never clears its spectra, and a damaged granule can leave lines of them as
 * they were. Decoding this first keeps whatever was in that memory out of the audio.
 */
export const BLANK_FRAME = Buffer.concat([Buffer.of(0xff, 0xfb, 0x14, 0)], 96);

/**
 * For a frame in free format: an empty one to be fed before it. Both back ends are mpg123, which learns the size of such
 * frames from the distance between its first two headers, and would otherwise stay a frame behind.
 */
export function freeFormatPrimer(frame: Uint8Array): Buffer | undefined {
  const header = parseHeader(frame, 0);
  if (header?.kbps !== 0) return undefined;
  const primer = Buffer.alloc(Math.max(HEADER_BYTES, frame.length - header.paddingBytes));
  primer.writeInt32BE(header.word & ~PADDING_BIT);
  return primer;
}
