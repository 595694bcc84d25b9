import { createHash } from 'node:crypto';
import { ByteBuffer } from '../../io/byte-buffer';

/**
 * A serial number from a stream's tags and its first `sizeInBytes` of audio, and that audio again with the rest.
 * So the same input gives the same bytes, while tracks that are chained mostly differ, as the format asks.
 */
export async function deriveSerial(
  tags: Uint8Array,
  audio: AsyncIterable<Uint8Array>,
  sizeInBytes: number,
): Promise<{ serial: number; chunks: AsyncIterable<Uint8Array> }> {
  const iterator = audio[Symbol.asyncIterator]();
  const head = new ByteBuffer();
  while (head.length < sizeInBytes) {
    const next = await iterator.next();
    if (next.done) break;
    head.append(next.value);
  }
  const digest = createHash('sha256').update(tags).update(head.bytes.subarray(0, sizeInBytes)).digest();

  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield head.bytes;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  // Some readers keep a serial number in a signed integer, and take -1 for none.
  return { serial: digest.readUInt32LE(0) >>> 1, chunks: chunks() };
}
