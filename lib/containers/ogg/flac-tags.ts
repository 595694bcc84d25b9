import { FORMATS } from '../../media/formats';
import { sourceOf, type ByteSource } from '../../io/source';
import { firstPackets } from './first-packets';
import type { StoredTags } from '../../tags/tags';
import { findTags as findPlainTags } from '../flac/tags';

/** 0x7F, "FLAC", the mapping's version, and a count of header packets. */
const PREFIX_BYTES = 9;
const FRAME_SYNC = 0xff;

export async function findTags(source: ByteSource): Promise<StoredTags[]> {
  const start = source.offset;
  let end = start;

  async function* headers(): AsyncGenerator<Buffer> {
    for await (const packet of firstPackets(source, FORMATS.oggFlac.oggMagic)) {
      if (packet[0] === FRAME_SYNC) return;
      end = source.offset;
      yield packet;
    }
  }
  const plain = sourceOf(headers());
  await plain.skip(PREFIX_BYTES);
  return (await findPlainTags(plain)).map((tags) => ({ ...tags, sizeInBytes: end - start }));
}
