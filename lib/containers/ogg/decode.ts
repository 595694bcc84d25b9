// An Ogg stream as a chain of links, each of which goes to the folder of its codec.

import type { DecodeContext } from '../../stream/context';
import { formatOfOggPackets } from '../../media/identify';
import { AudioError, malformed } from '../../base/errors';
import { ALL_FORMATS, type Format } from '../../media/formats';
import type { ByteSource } from '../../io/source';
import type { Block } from '../../pcm/format';
import { Link } from './link';
import { FLAG, MAX_STREAMS } from './page';
import { PageReader } from './pages';

/** What the decoding module of a format with an `oggMagic` exports too. */
interface LinkDecoder {
  readonly decodeLink: (link: Link, context: DecodeContext) => AsyncGenerator<Block>;
}

/** The streams that begin together at the next link. */
export async function nextStreams(pages: PageReader): Promise<Link[]> {
  const streams = new Map<number, Link>();
  for (let page = await pages.next(); page; page = await pages.next()) {
    if (page.flags & FLAG.first && streams.size < MAX_STREAMS) streams.set(page.serial, new Link(pages, page));
    else if (streams.size > 0) {
      pages.giveBack(page);
      break;
    }
  }
  return [...streams.values()];
}

function choose(streams: readonly Link[], { preferred }: DecodeContext): { link: Link; format: Format } {
  const wanted = ALL_FORMATS.filter(({ name }) => preferred?.includes(name));
  const format = formatOfOggPackets(
    streams.map(({ firstPacket }) => firstPacket),
    wanted,
  );
  const link = streams.find(({ firstPacket }) => format?.oggMagic!.test(firstPacket.toString('latin1')));
  if (!format || !link) throw malformed('this Ogg stream holds no audio in a codec that audio9 knows');
  return { link, format };
}

export async function* decode(source: ByteSource, context: DecodeContext): AsyncGenerator<Block> {
  const pages = new PageReader(source, context.damage, context.skipToAppended);
  let streams = await nextStreams(pages);
  if (streams.length === 0) throw malformed('this is not Ogg audio that can be decoded: no stream headers were found');
  for (let isFirst = true; streams.length > 0; isFirst = false) {
    let failure: AudioError | undefined;
    try {
      const { link, format } = choose(streams, context);
      yield* ((await format.decoder()) as unknown as LinkDecoder).decodeLink(link, context);
    } catch (error) {
      if (!(error instanceof AudioError) || error.kind === 'io' || error.kind === 'usage') throw error;
      failure = error;
    }
    // One bad link does not cost the rest of the chain.
    streams = await nextStreams(pages);
    if (failure && isFirst && streams.length === 0 && context.damage.count === 0) throw failure;
    if (failure) context.damage.add(failure.message);
  }
}
