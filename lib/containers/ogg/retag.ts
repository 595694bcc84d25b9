// New header packets may take more pages or fewer, and then every later page of their stream is renumbered.

import { malformed } from '../../base/errors';
import { metadataBytes } from '../../codecs/flac/metadata';
import type { ByteSource } from '../../io/source';
import type { Splice, TagEdit } from '../../tags/edit';
import { editedBlocks } from '../../tags/flac-blocks';
import { inOpusNames } from '../../tags/opus-gains';
import { editedComments } from '../../tags/vorbis-comment';
import { storedBlocks } from '../flac/tags';
import { CAPTURE, CRC_OFFSET, FLAG, PAGE_HEADER_BYTES, pageCrc, parsePage } from './page';
import { commentBlockOf, FLAC_PREFIX_BYTES, flacMetadataOf, headersAt, type Headers } from './tags';
import { PageWriter } from './writer';

const SEQUENCE_OFFSET = 18;
const COPY_BYTES = 1024 * 1024;
const FLAC_MARKER_BYTES = 4;

const damaged = (): Error => malformed("the Ogg stream's headers are missing or damaged");

/** Each block is a packet, but the first shares one with the mapping's prefix and the marker. */
function flacPackets(headers: Headers, edit: TagEdit): Uint8Array[] {
  const { blocks, isSound } = storedBlocks(flacMetadataOf(headers));
  if (!isSound || blocks.length === 0) throw damaged();
  const edited = editedBlocks(blocks, edit);
  const bytes = metadataBytes(edited);
  let at = FLAC_MARKER_BYTES;
  const [first, ...others] = edited.map(([, body]) => bytes.subarray(at, (at += 4 + body.length)));
  const prefix = Buffer.from(headers.packets[0]!.subarray(0, FLAC_PREFIX_BYTES + FLAC_MARKER_BYTES));
  prefix.writeUInt16BE(others.length > 0xffff ? 0 : others.length, FLAC_PREFIX_BYTES - 2);
  return [Buffer.concat([prefix, first!]), ...others];
}

function editedPackets(headers: Headers, edit: TagEdit): Uint8Array[] {
  const { codec, commentPrefix } = headers.mapping;
  if (codec === 'flac') return flacPackets(headers, edit);
  const block = commentBlockOf(headers);
  if (!block) throw damaged();
  const parts = editedComments(block, codec === 'opus' ? inOpusNames(edit) : edit);
  return headers.packets.with(1, Buffer.concat([Buffer.from(commentPrefix, 'latin1'), ...parts]));
}

function renumber(page: Buffer, sequence: number): void {
  page.writeUInt32LE(sequence >>> 0, SEQUENCE_OFFSET);
  page.writeInt32LE(pageCrc(page), CRC_OFFSET);
}

function pagesOf(packets: readonly Uint8Array[], serial: number): Buffer[] {
  const writer = new PageWriter(serial, 1);
  writer.addHeaders(packets);
  const pages: Buffer[] = [];
  for (let rest = writer.take(); rest.length > 0; rest = rest.subarray(pages.at(-1)!.length)) {
    const segments = rest.subarray(PAGE_HEADER_BYTES, PAGE_HEADER_BYTES + rest[PAGE_HEADER_BYTES - 1]!);
    pages.push(
      rest.subarray(
        0,
        segments.reduce((sum, size) => sum + size + 1, PAGE_HEADER_BYTES),
      ),
    );
  }
  return pages;
}

/** What the headers' last page says besides them, which is audio or the end of the stream, as a page of its own. */
function leftOver(source: ByteSource, { pages, lastSegments }: Headers, sequence: number): Buffer[] {
  const { offset, flags, segments, body } = pages.at(-1)!;
  const rest = segments.subarray(lastSegments);
  if (rest.length === 0 && !(flags & FLAG.last)) return [];
  const audio = body.subarray(body.length - rest.reduce((sum, size) => sum + size, 0));
  const page = Buffer.concat([source.readAt(offset, PAGE_HEADER_BYTES - 1), Buffer.of(rest.length), rest, audio]);
  page[CAPTURE.length] = flags & FLAG.last;
  renumber(page, sequence);
  return [page];
}

/** The file from `offset` on. A damaged page stays as it is, and so does the next link, even if it has the same serial. */
function* renumbered(source: ByteSource, offset: number, serial: number, shift: number): Generator<Buffer> {
  let isInLink = true;
  for (let bytes; (bytes = source.readAt(offset, COPY_BYTES)).length > 0;) {
    // Short of the end, the last 64 KiB are left for the next read, since a page that begins there may not be whole.
    const limit = bytes.length < COPY_BYTES ? bytes.length : COPY_BYTES - 64 * 1024;
    let done = limit;
    for (let at = bytes.indexOf(CAPTURE); isInLink && at >= 0 && at < limit; at = bytes.indexOf(CAPTURE, at)) {
      const page = parsePage(bytes, at);
      const size = typeof page === 'object' && page.crcHolds ? page.sizeInBytes : 0;
      if (typeof page === 'object' && size > 0) {
        if (page.flags & FLAG.first) isInLink = false;
        else if (page.serial === serial) renumber(bytes.subarray(at, at + size), page.sequence + shift);
      }
      done = Math.max(done, (at += size || 1));
    }
    yield bytes.subarray(0, done);
    offset += done;
  }
}

export function retag(source: ByteSource, edit: TagEdit): Splice[] {
  const headers = headersAt(source);
  if (!headers?.areWhole || headers.pages.length < 2) throw damaged();
  const last = headers.pages.at(-1)!;
  const [first, ...others] = pagesOf(editedPackets(headers, edit), last.serial);
  others.push(...leftOver(source, headers, 1 + others.length));
  // The pages of other streams that lie among the old ones stay where they are.
  const splices = headers.pages.map(({ offset, sizeInBytes }, index): Splice => {
    return { offset, sizeInBytes, parts: [[first!], others][index] ?? [] };
  });
  const [offset, shift] = [last.offset + last.sizeInBytes, others.length - last.sequence];
  if (shift === 0) return splices;
  const sizeInBytes = source.sizeInBytes! - offset;
  return [...splices, { offset, sizeInBytes, parts: renumbered(source, offset, last.serial, shift) }];
}
