import type { BackendTable } from '../../engine/backend';
import type { StreamLayout } from './head';

export interface OpusDecoding extends StreamLayout {
  /** A factor. */
  readonly gain: number;
  /** 16 for s16, or 32 for f32. */
  readonly bits: number;
}

/**
 * A codec is fed f32 at 48 kHz, 20 ms a packet, in the stream's channel order. It gives an OpusHead whose pre-skip is
 * its own delay, and then a packet for each that it is fed.
 */
export interface OpusEncoding {
  readonly channels: number;
  readonly bitsPerSecond: number;
  /** The depth of the source, under which there is only noise. */
  readonly sourceBits: number;
}

export const FEED_FRAMES = 960;

/** The room that a packet is given for each of its streams. */
export const MAX_PACKET_BYTES = 1500;

const install = 'libopus0 (Debian) or opus (Fedora, Homebrew)';

export const opusDecoders: BackendTable<OpusDecoding> = {
  task: 'Opus decoding',
  backends: [
    { engine: 'native', name: 'libopus', module: `${__dirname}/libopus-decoder`, install },
    { engine: 'portable', name: 'opus-decoder', module: `${__dirname}/wasm-decoder` },
  ],
};

export const opusEncoders: BackendTable<OpusEncoding> = {
  task: 'Opus encoding',
  backends: [
    { engine: 'native', name: 'libopus', module: `${__dirname}/libopus-encoder`, install },
    {
      engine: 'portable',
      name: '@evan/opus',
      module: `${__dirname}/wasm-encoder`,
      lacks: ({ channels }) => (channels > 2 ? `encoding ${channels} channels as Opus` : undefined),
    },
  ],
};
