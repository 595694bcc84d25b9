// Playlists, file names and stream titles do not say what encoding they are in.

import { isUtf8 } from 'node:buffer';

/** UTF-8 if it can be, and else Latin-1 with the characters that Windows adds. */
export function guessText(bytes: Buffer): string {
  // Unless it streams, Node 20's decoder takes windows-1252 for plain Latin-1.
  return isUtf8(bytes) ? bytes.toString() : new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** By a byte order mark, or by the zeros in two ASCII characters. */
function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const head = bytes.toString('latin1', 0, 4);
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(head)) return 'utf-16le';
  return /^(\xfe\xff|\0[^\0]\0[^\0])/.test(head) ? 'utf-16be' : undefined;
}

const LINE_END = /\r{0,2}\n|\r/;

/** The lines of a text file, trimmed. Each is decoded by itself, since people join lists with cat. */
export function textLines(bytes: Buffer, most?: number): string[] {
  const order = utf16Order(bytes);
  const lines = order
    ? new TextDecoder(order).decode(bytes).split(LINE_END, most)
    : bytes
        .toString('latin1')
        .split(LINE_END, most)
        .map((line) => guessText(Buffer.from(line.replace(/^\xef\xbb\xbf/, ''), 'latin1')));
  // DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
  return lines.map((line) => line.replaceAll('\0', '').trim()).map((line) => (line === '\x1a' ? '' : line));
}
