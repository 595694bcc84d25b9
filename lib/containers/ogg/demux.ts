// An Ogg stream as a chain of links, each of which is a track.

import { AudioError, malformed, unsupported } from '../../base/errors';
import { sourceOf, type ByteSource } from '../../io/source';
import { chooseTrack, NOTHING_APPENDED, type DemuxContext } from '../../stream/context';
import type { PacketClock, Track } from '../../stream/track';
import { Link, type PagePackets } from './link';
import { isVideo, mappingOf, type Mapping } from './mappings';
import { FLAG, MAX_STREAMS } from './page';
import { PageReader } from './pages';
import { Timeline } from './timeline';

/** What begins FLAC's first packet: 0x7F, "FLAC", the mapping's version, and a count of header packets. */
const FLAC_PREFIX_BYTES = 9;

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

/** After a prefix, FLAC's packets laid end to end are a plain FLAC stream. */
async function* flacTracks(link: Link, context: DemuxContext): AsyncGenerator<Track, void> {
  async function* bytes(): AsyncGenerator<Buffer> {
    yield link.firstPacket.subarray(FLAC_PREFIX_BYTES);
    for (let page = await link.next(); page; page = await link.next()) yield Buffer.concat(page.packets);
  }
  yield* (await import('../flac/demux')).demux(sourceOf(bytes()), { ...context, ...NOTHING_APPENDED });
}

/** Gives the headers that a decoder needs, and the audio that shares a page with the last of them. */
async function readHeaders(link: Link, { name, laterHeaders }: Mapping): Promise<[Buffer[], PagePackets]> {
  const count = laterHeaders(link.firstPacket);
  const packets: Buffer[] = [];
  link.unwantedPacket = 1;
  for (let page = await link.next(); page && !page.loss; page = await link.next()) {
    const wanted = page.packets.slice(0, count - packets.length);
    packets.push(...wanted.map((packet) => Buffer.from(packet)));
    if (packets.length < count) continue;
    return [[link.firstPacket, ...packets.slice(1)], { ...page, packets: page.packets.slice(wanted.length) }];
  }
  throw malformed(`the ${name} headers are damaged or cut short`);
}

async function* linkTracks(
  source: ByteSource,
  streams: readonly Link[],
  context: DemuxContext,
): AsyncGenerator<Track, void> {
  const hasVideo = streams.some(({ firstPacket }) => isVideo(firstPacket));
  const audio = streams.flatMap((link) => {
    const mapping = mappingOf(link.firstPacket);
    return mapping ? [{ ...mapping, link }] : [];
  });
  if (audio.length === 0 && hasVideo) throw unsupported('this is Ogg Theora with no audio, which audio9 cannot decode');
  if (audio.length === 0) throw malformed('this Ogg stream holds no audio in a codec that audio9 knows');
  const { link, ...mapping } = chooseTrack(audio, context);
  const { codec } = mapping;
  if (codec === 'flac') return yield* flacTracks(link, context);
  const [setup, rest] = await readHeaders(link, mapping);
  const timelineFor = (clock: PacketClock): Timeline => new Timeline(link, clock, context, codec !== 'speex');
  yield {
    parameters: { codec, rate: 0, channels: 0, setup },
    hasVideo,
    // A pipe must be read anyway, and decoding all of it makes a seek exact to the bit.
    cannotSkip: codec === 'opus' && source.sizeInBytes === undefined,
    packets: (clock) => timelineFor(clock).batches(rest),
    statedFrames: (clock) => timelineFor(clock).statedFrames(rest, source),
  };
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const pages = new PageReader(source, context);
  let streams = await nextStreams(pages);
  if (streams.length === 0) throw malformed('this is not Ogg audio that can be decoded: no stream headers were found');
  for (let isFirst = true; streams.length > 0; isFirst = false) {
    let failure: AudioError | undefined;
    try {
      yield* linkTracks(source, streams, context);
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
