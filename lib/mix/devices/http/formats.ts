// What the `http:` device serves, by path.

import { MARKER } from '../../../codecs/flac/metadata';
import { parsePage } from '../../../containers/ogg/page';
import type { Encoder } from '../../../stream/encoder';
import { muxed } from '../../../stream/muxer';

export interface StreamFormat {
  readonly mediaType: string;
  encoder(mixRate: number): Promise<Encoder>;
  /** How many bytes at the start of this piece of the encoder's output are headers, which a latecomer needs too. */
  headerBytes(piece: Buffer): number;
}

const MP3_KBPS = 192;

/** MP3 has no such bitrate under this rate, so a slower mix is resampled. */
const LEAST_MP3_RATE = 32000;

/** Its blocks are short, so the sound is prompt. */
const FLAC_LEVEL = 2;

/** Players read some kilobytes before they look at any, and in FLAC a silence takes many seconds to fill those. */
const FLAC_PADDING_BYTES = 8192;

/** In Ogg, the pages of headers are those at position 0. */
function oggHeaderBytes(piece: Buffer): number {
  for (let at = 0; ;) {
    const page = parsePage(piece, at);
    if (typeof page !== 'object' || page.granule !== 0) return at;
    at += page.sizeInBytes;
  }
}

export const STREAM_FORMATS: ReadonlyMap<string, StreamFormat> = new Map<string, StreamFormat>([
  [
    '/mix.mp3',
    {
      mediaType: 'audio/mpeg',
      async encoder(mixRate) {
        const { mp3Encoder } = await import('../../../codecs/mpeg/encode');
        const { mp3Muxer } = await import('../../../containers/mpeg/mux');
        const rate = mixRate < LEAST_MP3_RATE ? LEAST_MP3_RATE : undefined;
        return muxed(mp3Encoder({ kbps: MP3_KBPS, rate }), mp3Muxer({ noXing: true }));
      },
      headerBytes: () => 0,
    },
  ],
  [
    '/mix.opus',
    {
      mediaType: 'audio/ogg',
      async encoder() {
        const { opusEncoder } = await import('../../../codecs/opus/encode');
        const { oggMuxer } = await import('../../../containers/ogg/mux');
        return muxed(opusEncoder(), oggMuxer);
      },
      headerBytes: oggHeaderBytes,
    },
  ],
  [
    '/mix.flac',
    {
      mediaType: 'audio/flac',
      async encoder() {
        const { flacEncoder } = await import('../../../codecs/flac/encode');
        const { flacMuxer } = await import('../../../containers/flac/mux');
        return muxed(flacEncoder({ level: FLAC_LEVEL }), flacMuxer({ paddingBytes: FLAC_PADDING_BYTES }));
      },
      // The muxer gives all of the metadata as a piece of its own.
      headerBytes: (piece) => (piece.subarray(0, MARKER.length).equals(MARKER) ? piece.length : 0),
    },
  ],
]);
