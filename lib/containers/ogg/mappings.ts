// How each codec lies in Ogg: what its first packet begins with, and which of its header packets a decoder needs.

import type { CodecId } from '../../stream/track';

export interface Mapping {
  readonly codec: CodecId;
  /** As messages name it. */
  readonly name: string;
  readonly magic: string;
  /** How many header packets follow the first. The first of those holds the tags, and the rest are the codec's setup. */
  readonly laterHeaders: (firstPacket: Buffer) => number;
}

const MAPPINGS: readonly Mapping[] = [
  { codec: 'vorbis', name: 'Vorbis', magic: '\x01vorbis', laterHeaders: () => 2 },
  { codec: 'opus', name: 'Opus', magic: 'OpusHead', laterHeaders: () => 1 },
  // Its packets are read as a plain FLAC stream, headers and all.
  { codec: 'flac', name: 'FLAC', magic: '\x7fFLAC', laterHeaders: () => 0 },
  // After its name come a version of 20 bytes and ten words, of which the last counts further headers.
  { codec: 'speex', name: 'Speex', magic: 'Speex   ', laterHeaders: (first) => 1 + (first[68] ?? 0) },
];

const startsWith = (packet: Buffer, magic: string): boolean => packet.toString('latin1', 0, magic.length) === magic;

export const mappingOf = (firstPacket: Buffer): Mapping | undefined =>
  MAPPINGS.find(({ magic }) => startsWith(firstPacket, magic));

export const isVideo = (firstPacket: Buffer): boolean => startsWith(firstPacket, '\x80theora');
