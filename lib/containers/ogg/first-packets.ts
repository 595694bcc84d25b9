// The start of an Ogg file's first link, where its tags are.

import { DamageReport } from '../../stream/damage';
import type { ByteSource } from '../../io/source';
import { NO_TAGS, type StoredTags } from '../../tags/tags';
import { parseCommentBlock } from '../../tags/vorbis-comment';
import { nextStreams } from './decode';
import { PageReader } from './pages';

/** The packets of the first stream whose first packet matches, up to any gap. Each is valid until the next. */
export async function* firstPackets(source: ByteSource, magic: RegExp): AsyncGenerator<Buffer> {
  const streams = await nextStreams(new PageReader(source, new DamageReport()));
  const link = streams.find(({ firstPacket }) => magic.test(firstPacket.toString('latin1')));
  if (!link) return;
  yield link.firstPacket;
  for (let page = await link.next(); page && !page.loss; page = await link.next()) yield* page.packets;
}

/** For a codec whose second header is `prefix` and a comment block. The size given is that of all its headers. */
export async function findCommentPacket(
  source: ByteSource,
  magic: RegExp,
  prefix: string,
  headerCount: number,
): Promise<StoredTags[]> {
  const start = source.offset;
  let tags = NO_TAGS;
  let count = 0;
  for await (const packet of firstPackets(source, magic)) {
    if (++count === 2 && packet.toString('latin1', 0, prefix.length) === prefix) {
      tags = parseCommentBlock(packet.subarray(prefix.length));
    }
    if (count === headerCount) break;
  }
  return [{ ...tags, sizeInBytes: source.offset - start }];
}
