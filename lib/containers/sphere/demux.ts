// NIST SPHERE, the format of speech corpora. Its header is text: `NIST_1A`, its own size, and lines of `name -type value`.

import { malformed, UnknownEncoding } from '../../base/errors';
import { escapeControls } from '../../base/text';
import type { ByteSource } from '../../io/source';
import { checkClaimedShape, type Encoding } from '../../pcm/format';
import type { DemuxContext } from '../../stream/context';
import type { Track } from '../../stream/track';
import { fixedSizeTrack, TO_THE_END } from '../common/fixed-size';
import { checkTrailer } from '../common/trailer';

/** The largest header that is read. Real ones have 1024 bytes, or a few times that. */
const MAX_HEADER_BYTES = 1024 * 1024;

/** How much to peek at for the first two lines. */
const OPENING_BYTES = 32;

// prettier-ignore
const ENCODINGS = new Map<string, Encoding>([
  ['pcm', 'signed'], ['ulaw', 'ulaw'], ['mu-law', 'ulaw'], ['alaw', 'alaw'], ['a-law', 'alaw'],
]);

async function readFields(source: ByteSource): Promise<Map<string, string>> {
  const sizeInBytes = Number(/\n *(\d+)/.exec((await source.peek(OPENING_BYTES)).toString('latin1'))?.[1]);
  if (!(sizeInBytes >= OPENING_BYTES && sizeInBytes <= MAX_HEADER_BYTES)) {
    throw malformed(`the NIST SPHERE header does not state a size from ${OPENING_BYTES} to ${MAX_HEADER_BYTES} bytes`);
  }
  const header = await source.take(sizeInBytes);
  if (header.length < sizeInBytes) throw malformed('cut short in the NIST SPHERE header');
  const lines = header.toString('latin1').split('\nend_head')[0]!.split('\n');
  return new Map(lines.map((line) => line.trim().split(/\s+/)).map(([name, , value = '']) => [name!, value]));
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const fields = await readFields(source);
  const number = (name: string, usual = 0): number => Math.round(Number(fields.get(name) ?? usual)) || 0;
  const order = fields.get('sample_byte_format') ?? '01';
  // Old corpora name their coding where the byte order belongs.
  const coding = (/^\d+$/.test(order) ? (fields.get('sample_coding') ?? 'pcm') : order).toLowerCase();
  const encoding = ENCODINGS.get(coding);
  if (!encoding) throw new UnknownEncoding(`NIST SPHERE with the encoding '${escapeControls(coding.slice(0, 40))}'`);
  const [rate, channels] = [number('sample_rate'), number('channel_count', 1)];
  checkClaimedShape('NIST SPHERE', channels, rate);
  const sampleBytes = encoding === 'signed' ? number('sample_n_bytes', 2) : 1;
  if (sampleBytes < 1 || sampleBytes > 4)
    throw malformed(`the NIST SPHERE header claims ${sampleBytes} bytes a sample`);
  const blockBytes = sampleBytes * channels;
  const frames = number('sample_count');
  const extent = frames > 0 ? { sizeInBytes: frames * blockBytes, isPlaceholder: false } : TO_THE_END;
  const samples = { encoding, bigEndian: sampleBytes > 1 && !order.startsWith('0') };
  yield fixedSizeTrack(source, { codec: 'pcm', rate, channels, bits: 8 * sampleBytes, samples }, extent, context);
  await checkTrailer(source, { ...extent, blockBytes }, context);
}
