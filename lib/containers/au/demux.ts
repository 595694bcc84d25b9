// Sun audio: six words (magic, offset of the audio, its size, encoding, rate, channels), an annotation, and the audio.

import { malformed, UnknownEncoding } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { ALAW, checkClaimedShape, F32, F64, signed, ULAW, type SampleType } from '../../pcm/format';
import type { DemuxContext } from '../../stream/context';
import type { CodecParameters, Track } from '../../stream/track';
import { fixedSizeTrack, TO_THE_END, unwrappedSize } from '../common/fixed-size';
import { checkTrailer } from '../common/trailer';
import { HEADER_BYTES, isBigEndian } from './header';

const UNKNOWN_SIZE = 0xffffffff;

// prettier-ignore
const ENCODINGS: Record<number, SampleType> = {
  1: ULAW, 2: signed(8), 3: signed(16), 4: signed(24), 5: signed(32), 6: F32, 7: F64, 27: ALAW,
};

// prettier-ignore
const LACKING: Record<number, string> = {
  8: 'fragmented', 10: 'DSP program', 11: 'fixed-point', 12: 'fixed-point', 13: 'fixed-point', 14: 'fixed-point',
  18: 'emphasised', 19: 'NeXT compressed', 20: 'NeXT compressed', 21: 'Music Kit',
};

/** G.721 and G.723 became G.726, with codes of 4 bits, and of 3 or 5. */
const COMPRESSED: Record<number, Pick<CodecParameters, 'codec' | 'bits'>> = {
  23: { codec: 'g726le', bits: 4 },
  24: { codec: 'g722' },
  25: { codec: 'g726le', bits: 3 },
  26: { codec: 'g726le', bits: 5 },
};

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const head = await source.take(HEADER_BYTES);
  if (head.length < HEADER_BYTES) throw malformed('cut short in the Sun audio header');
  const bigEndian = isBigEndian(head);
  const word = (index: number): number => (bigEndian ? head.readUInt32BE(4 * index) : head.readUInt32LE(4 * index));
  const [audioOffset, sizeInBytes, encoding, rate, channels] = [word(1), word(2), word(3), word(4), word(5)];
  const type = ENCODINGS[encoding];
  const coding = type
    ? ({ codec: 'pcm', bits: type.bits, samples: { encoding: type.encoding, bigEndian } } as const)
    : COMPRESSED[encoding];
  if (!coding) {
    throw new UnknownEncoding(`Sun audio with ${LACKING[encoding] ?? 'an unknown'} encoding (${encoding})`);
  }
  checkClaimedShape('Sun audio', channels, rate);
  const annotationBytes = audioOffset - HEADER_BYTES;
  if (annotationBytes < 0 || (await source.skip(annotationBytes)) < annotationBytes) {
    const place = annotationBytes < 0 ? 'inside the header' : 'past the end';
    throw malformed(`the Sun audio header puts the audio at byte ${audioOffset}, ${place}`);
  }
  const isUnknown = sizeInBytes === UNKNOWN_SIZE || sizeInBytes === 0;
  const extent = isUnknown ? TO_THE_END : { sizeInBytes: unwrappedSize(source, sizeInBytes), isPlaceholder: false };
  yield fixedSizeTrack(source, { ...coding, rate, channels }, extent, context);
  await checkTrailer(source, { ...extent, blockBytes: type && (channels * type.bits) / 8 }, context);
}
