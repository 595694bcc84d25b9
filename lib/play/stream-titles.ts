// The titles inside a broadcast. Each is told when the bytes after it are asked for, which places it in the sound.

import type { ByteSource } from '../io/source';
import { CAPTURE, FLAG, FULL_SEGMENT, peekPage } from '../containers/ogg/page';
import { ICY_UNIT_BYTES } from '../net/icy';
import type { Field } from '../tags/tags';
import { findComment } from '../tags/vorbis-comment';
import { decodeText } from '../base/text';

export type OnTitle = (title: string) => void;

/** Of a comment packet. What lies beyond is pictures. */
const MAX_COMMENT_BYTES = 1024 * 1024;

function songTitle(artist: string | undefined, title: string | undefined): string | undefined {
  return artist && title ? `${artist} - ${title}` : title;
}

export function taggedTitle(fields: readonly Field[]): string | undefined {
  const values = (field: string): string[] => fields.filter(([name]) => name === field).map(([, value]) => value);
  return songTitle(values('ARTIST').join(', '), values('TITLE')[0]);
}

/** After every `intervalBytes` of audio comes a byte that counts units of text, such as `StreamTitle='It's';`. */
export async function* withoutIcy(source: ByteSource, intervalBytes: number, onTitle: OnTitle): AsyncGenerator<Buffer> {
  for (let left = intervalBytes; await source.fill(1);) {
    if (left > 0) {
      const audio = source.window.subarray(0, left);
      source.consume(audio.length);
      left -= audio.length;
      yield audio;
    } else {
      const block = await source.take(1 + source.window[0]! * ICY_UNIT_BYTES);
      // Quotes in a title are not escaped, so it ends only where another field or the padding begins.
      const title = /StreamTitle='(.*?)'(;\w+=|;?\s*(\0|$))/s.exec(block.toString('latin1', 1))?.[1];
      if (title) onTitle(decodeText(Buffer.from(title, 'latin1')));
      left = intervalBytes;
    }
  }
}

/** The comments follow `\x03vorbis`, `OpusTags`, or the header of FLAC's block. */
function titleIn(packet: Buffer): string | undefined {
  // eslint-disable-next-line no-control-regex -- magic numbers are bytes
  const prefix = /^(\x03vorbis|OpusTags|[\x04\x84]...)/s.exec(packet.toString('latin1', 0, 8))?.[0];
  const block = prefix && packet.subarray(prefix.length);
  return block ? songTitle(findComment(block, 'ARTIST'), findComment(block, 'TITLE')) : undefined;
}

/** Passes an Ogg stream on as it is, a page at a time. The second packet of each link holds its comments. */
export async function* watchingOgg(source: ByteSource, onTitle: OnTitle): AsyncGenerator<Buffer> {
  let comments: { serial: number; bytes: Buffer } | undefined;
  while (await source.fill(1)) {
    const page = await peekPage(source);
    if (!page?.crcHolds) {
      const found = source.window.indexOf(CAPTURE, 1);
      yield await source.take(found > 0 ? found : Math.max(1, source.buffered - CAPTURE.length));
      continue;
    }
    if (page.flags & FLAG.first) comments = { serial: page.serial, bytes: Buffer.alloc(0) };
    else if (comments?.serial === page.serial) {
      comments.bytes = Buffer.concat([comments.bytes, page.body]);
      if (page.segments.some((size) => size < FULL_SEGMENT) || comments.bytes.length > MAX_COMMENT_BYTES) {
        const title = titleIn(comments.bytes);
        if (title) onTitle(title);
        comments = undefined;
      }
    }
    yield await source.take(page.sizeInBytes);
  }
}
