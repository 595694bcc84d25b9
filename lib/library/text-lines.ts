// A text file that does not say what encoding it is in, nor how its lines end.

import { isUtf8 } from 'node:buffer';
import { decodeText, withWindowsCharacters } from '../base/text';

/** By a byte order mark, or by the zeros in two ASCII characters. */
function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const head = bytes.toString('latin1', 0, 4);
  if (/^(\xff\xfe|[^\0]\0[^\0]\0)/.test(head)) return 'utf-16le';
  return /^(\xfe\xff|\0[^\0]\0[^\0])/.test(head) ? 'utf-16be' : undefined;
}

export const isUnicode = (bytes: Buffer): boolean => isUtf8(bytes) || utf16Order(bytes) !== undefined;

const LINE_END = /\r{0,2}\n|\r/;

/**
 * The lines of a text file, trimmed. Each is decoded by itself, since people join lists with cat, unless `codePage` names
 * the encoding of a file that is not Unicode.
 */
export function textLines(bytes: Buffer, most?: number, codePage?: string): string[] {
  const encoding = codePage && !isUnicode(bytes) ? codePage : utf16Order(bytes);
  const lines = encoding
    ? withWindowsCharacters(new TextDecoder(encoding).decode(bytes)).split(LINE_END, most)
    : bytes
        .toString('latin1')
        .split(LINE_END, most)
        .map((line) => decodeText(Buffer.from(line.replace(/^\xef\xbb\xbf/, ''), 'latin1')));
  // DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
  return lines.map((line) => line.replaceAll('\0', '').replaceAll('\x1a', '').trim());
}
