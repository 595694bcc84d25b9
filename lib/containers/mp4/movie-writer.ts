// The `moov` of a file with one track of AAC or ALAC. Both time scales are the rate, so that every length is exact.

import type { CodecParameters } from '../../stream/track';
import { box, fullBox, IDENTITY_MATRIX, NO_LANGUAGE, tableBox, uint32s, uint64 } from './boxes';
import { aacStreamDescriptor } from './descriptors';

export const TRACK_ID = 1;

/** Enabled, and in the movie. */
const TRACK_FLAGS = 3;

/** The speed of 1, in 16.16 bits; and the volume of 1, in 8.8 and then 16 that are reserved. */
const FULL_SPEED = 0x10000;
const FULL_VOLUME = 0x1000000;

/** The packets lie one after another, but readers take in a chunk at a time. */
const CHUNK_PACKETS = 64;

/** All that is known of the packets. In a fragmented file there are none. */
export interface StoredPackets {
  /** Where the first packet lies. */
  readonly offset: number;
  /** Four bytes each, as `stsz` has them. */
  readonly sizes: Buffer;
  /** Runs of packets of one length. */
  readonly timeRuns: readonly (readonly [count: number, frames: number])[];
}

export const NO_STORED_PACKETS: StoredPackets = { offset: 0, sizes: Buffer.alloc(0), timeRuns: [] };

const framesIn = ({ timeRuns }: StoredPackets): number =>
  timeRuns.reduce((sum, [count, frames]) => sum + count * frames, 0);

function sampleTable(
  { codec, rate, channels, bits = 16, setup = [] }: CodecParameters,
  packets: StoredPackets,
): Buffer {
  const count = packets.sizes.length / 4;
  const offsets: number[] = [];
  let [sizeInBytes, maxPacketBytes] = [0, 0];
  for (let index = 0; index < count; index++) {
    const size = packets.sizes.readUInt32BE(4 * index);
    if (index % CHUNK_PACKETS === 0) offsets.push(packets.offset + sizeInBytes);
    sizeInBytes += size;
    maxPacketBytes = Math.max(maxPacketBytes, size);
  }
  const bitsPerSecond = Math.min(2 ** 32 - 1, Math.round((8 * sizeInBytes * rate) / (framesIn(packets) || 1)));
  // A rate too high for its field is found in the codec's setup.
  const fields = uint32s(0, 1, 0, 0, channels * 2 ** 16 + bits, 0, rate < 2 ** 16 ? rate * 2 ** 16 : 0);
  const entry =
    codec === 'aac'
      ? box('mp4a', fields, fullBox('esds', 0, 0, aacStreamDescriptor(setup[0]!, { maxPacketBytes, bitsPerSecond })))
      : box('alac', fields, fullBox('alac', 0, 0, setup[0]!));
  const [whole, rest] = [Math.floor(count / CHUNK_PACKETS), count % CHUNK_PACKETS];
  const chunkRuns = [
    ...(whole > 0 ? [uint32s(1, CHUNK_PACKETS, 1)] : []),
    ...(rest > 0 ? [uint32s(whole + 1, rest, 1)] : []),
  ];
  const isLong = packets.offset + sizeInBytes >= 2 ** 32;
  // Apple's players obey an edit list for AAC only if a group says that each packet needs the one before.
  const roll = Buffer.from('roll');
  const groups = [
    fullBox('sgpd', 1, 0, roll, uint32s(2, 1), Buffer.of(0xff, 0xff)),
    fullBox('sbgp', 0, 0, roll, count > 0 ? uint32s(1, count, 1) : uint32s(0)),
  ];
  return box(
    'stbl',
    tableBox('stsd', [entry]),
    tableBox(
      'stts',
      packets.timeRuns.map((run) => uint32s(...run)),
    ),
    tableBox('stsc', chunkRuns),
    fullBox('stsz', 0, 0, uint32s(0, count), packets.sizes),
    isLong
      ? tableBox('co64', offsets.map(uint64))
      : tableBox(
          'stco',
          offsets.map((offset) => uint32s(offset)),
        ),
    ...(codec === 'aac' ? groups : []),
  );
}

/** The body of `moov`, without tags. A `length` of 0 also stands for one that is not known. */
export function movieBody(
  parameters: CodecParameters,
  packets: StoredPackets,
  delay: number,
  length: number,
  hasChapters: boolean,
): Buffer {
  const { rate } = parameters;
  // At the audio's rate the edit list is exact, but mutagen misreads Nero's chapters in any time scale but milliseconds.
  const movieScale = hasChapters ? 1000 : rate;
  const movieTicks = Math.ceil((length * movieScale) / rate);
  const mediaFrames = framesIn(packets);
  // Old players know only version 0, whose times have 32 bits.
  const version = mediaFrames >= 2 ** 31 ? 1 : 0;
  const time = version === 1 ? uint64 : (value: number): Buffer => uint32s(value);
  const dates = Buffer.concat([time(0), time(0)]);
  const edits = box(
    'edts',
    fullBox('elst', version, 0, uint32s(1), time(movieTicks), time(delay), uint32s(FULL_SPEED)),
  );
  const media = box(
    'mdia',
    fullBox('mdhd', version, 0, dates, uint32s(rate), time(mediaFrames), uint32s(NO_LANGUAGE << 16)),
    fullBox('hdlr', 0, 0, uint32s(0), Buffer.from('soun'), Buffer.alloc(13)),
    box(
      'minf',
      fullBox('smhd', 0, 0, uint32s(0)),
      box('dinf', tableBox('dref', [fullBox('url ', 0, 1)])),
      sampleTable(parameters, packets),
    ),
  );
  const trackFields = [
    uint32s(TRACK_ID, 0),
    time(movieTicks),
    uint32s(0, 0, 0, FULL_VOLUME),
    IDENTITY_MATRIX,
    uint32s(0, 0),
  ];
  const movieFields = [
    uint32s(movieScale),
    time(movieTicks),
    uint32s(FULL_SPEED, FULL_VOLUME, 0, 0),
    IDENTITY_MATRIX,
    Buffer.alloc(24),
  ];
  return Buffer.concat([
    fullBox('mvhd', version, 0, dates, ...movieFields, uint32s(TRACK_ID + 1)),
    box('trak', fullBox('tkhd', version, TRACK_FLAGS, dates, ...trackFields), ...(delay > 0 ? [edits] : []), media),
  ]);
}
