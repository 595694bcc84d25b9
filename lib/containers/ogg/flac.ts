// FLAC in Ogg. After a prefix, its packets laid end to end are a plain FLAC stream.

import type { DecodeContext } from '../../stream/context';
import { sourceOf } from '../../io/source';
import type { Link } from './link';
import type { Block } from '../../pcm/format';
import { decode as decodePlain } from '../flac/decode';

export { decode } from './decode';
export { backends } from '../flac/decode';

/** 0x7F, "FLAC", the mapping's version, and a count of header packets. */
const PREFIX_BYTES = 9;

export async function* decodeLink(link: Link, context: DecodeContext): AsyncGenerator<Block> {
  async function* bytes(): AsyncGenerator<Buffer> {
    yield link.firstPacket.subarray(PREFIX_BYTES);
    for (let page = await link.next(); page; page = await link.next()) yield Buffer.concat(page.packets);
  }
  yield* decodePlain(sourceOf(bytes()), context);
}
