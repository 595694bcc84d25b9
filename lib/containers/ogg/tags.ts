// The tags of an Ogg file are in the header packets of the first audio stream of its first link.

import { checkHeldSize } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import { parseBlocks } from '../../tags/flac-blocks';
import { withReplayGains } from '../../tags/opus-gains';
import { wholeFile, type Region } from '../../tags/region';
import { checkItemCount, NO_TAGS, type ReadTagsOptions, type StoredTags, type Tags } from '../../tags/tags';
import { parseCommentBlock } from '../../tags/vorbis-comment';
import { storedBlocks } from '../flac/tags';
import { FLAG, FULL_SEGMENT, PAGE_HEADER_BYTES, parsePage, type Page } from './page';

/** How each codec's first two packets begin, and how many headers it has. FLAC's go on to its last metadata block. */
const MAPPINGS = [
  { codec: 'vorbis', magic: '\x01vorbis', commentPrefix: '\x03vorbis', headerCount: 3 },
  { codec: 'opus', magic: 'OpusHead', commentPrefix: 'OpusTags', headerCount: 2 },
  { codec: 'speex', magic: 'Speex   ', commentPrefix: '', headerCount: 2 },
  { codec: 'flac', magic: '\x7fFLAC', commentPrefix: '', headerCount: Infinity },
] as const;

/** 0x7F, "FLAC", the mapping's version, and a count of the header packets that follow. */
export const FLAC_PREFIX_BYTES = 9;
const FLAC_LAST_BLOCK = 0x80;

export interface PlacedPage extends Page {
  readonly offset: number;
}

export interface Headers {
  readonly mapping: (typeof MAPPINGS)[number];
  readonly packets: readonly Buffer[];
  readonly pages: readonly PlacedPage[];
  /** How many segments of the last page they take. Audio should begin on a new page, but may not. */
  readonly lastSegments: number;
  /** False if damage or the end of the file came first. */
  readonly areWhole: boolean;
}

const startsWith = (packet: Buffer, text: string): boolean => packet.toString('latin1', 0, text.length) === text;

function pageAt(file: Region, offset: number): PlacedPage | undefined {
  for (let count = PAGE_HEADER_BYTES; offset + count <= file.length;) {
    const page = parsePage(file.subarray(offset, offset + count), 0);
    if (typeof page !== 'number') return page?.crcHolds ? { ...page, offset } : undefined;
    count = page;
  }
  return undefined;
}

/** Undefined if no stream of a codec that we know begins where the source stands. */
export function headersAt(source: ByteSource): Headers | undefined {
  const file = wholeFile(source);
  const [packets, pages]: [Buffer[], PlacedPage[]] = [[], []];
  let mapping: Headers['mapping'] | undefined;
  let pieces: Buffer[] = [];
  let heldBytes = 0;
  for (let page = pageAt(file, source.offset); page; page = pageAt(file, page.offset + page.sizeInBytes)) {
    const { body, segments } = page;
    if (!mapping && !(page.flags & FLAG.first)) break;
    mapping ??= MAPPINGS.find(({ magic }) => startsWith(body, magic));
    if (!mapping || page.serial !== (pages[0] ?? page).serial) continue;
    checkItemCount("an Ogg stream's header", pages.push(page) + packets.length);
    checkHeldSize('a set of Ogg headers', (heldBytes += body.length));
    let [start, end] = [0, 0];
    for (const [index, size] of segments.entries()) {
      end += size;
      if (size === FULL_SEGMENT) continue;
      const packet = Buffer.concat([...pieces, body.subarray(start, end)]);
      [pieces, start] = [[], end];
      const isLast =
        packets.push(packet) === mapping.headerCount || (mapping.codec === 'flac' && packet[0]! >= FLAC_LAST_BLOCK);
      if (isLast) return { mapping, packets, pages, lastSegments: index + 1, areWhole: true };
    }
    pieces.push(body.subarray(start));
  }
  return mapping && { mapping, packets, pages, lastSegments: 0, areWhole: false };
}

/** The block of comments in the second packet, if that begins as it should. */
export function commentBlockOf({ mapping: { commentPrefix }, packets: [, packet] }: Headers): Buffer | undefined {
  return packet && startsWith(packet, commentPrefix) ? packet.subarray(commentPrefix.length) : undefined;
}

/** The headers of Ogg FLAC as a FLAC file has them. */
export const flacMetadataOf = ({ packets }: Headers): Buffer => Buffer.concat(packets).subarray(FLAC_PREFIX_BYTES);

function tagsOf(headers: Headers, options: ReadTagsOptions): Tags {
  const { codec } = headers.mapping;
  if (codec === 'flac') return parseBlocks(storedBlocks(flacMetadataOf(headers)).blocks, options);
  const block = commentBlockOf(headers);
  const tags = block ? parseCommentBlock(block, options) : NO_TAGS;
  return codec === 'opus' ? { ...tags, fields: withReplayGains(tags.fields) } : tags;
}

export function findTags(source: ByteSource, options: ReadTagsOptions): StoredTags[] {
  const headers = headersAt(source);
  if (!headers) return [];
  const last = headers.pages.at(-1)!;
  return [{ ...tagsOf(headers, options), sizeInBytes: last.offset + last.sizeInBytes - source.offset }];
}
