// Text in tags that does not say what its encoding is, or says Latin-1, which taggers wrote for any local code page.

import { isUtf8 } from 'node:buffer';
import { usageError } from '../base/errors';
import { withWindowsCharacters } from '../base/text';

/** Returns the name, if TextDecoder knows it. */
export function checkTagEncoding(name: string): string {
  try {
    // Text in these holds zero bytes, which would have ended it.
    if (!new TextDecoder(name).encoding.startsWith('utf-16')) return name;
  } catch {
    // Refused below.
  }
  throw usageError(`'${name}' is not a code page; some are windows-1251, shift_jis, gbk, big5, euc-kr and utf-8`);
}

/** For text that is marked as Latin-1. */
export function legacyText(bytes: Buffer, tagEncoding?: string): string {
  // Node 20's decoder takes windows-1252 for plain Latin-1.
  return withWindowsCharacters(tagEncoding ? new TextDecoder(tagEncoding).decode(bytes) : bytes.toString('latin1'));
}

/** The bytes from which `legacyText` gives this text when no code page is named, if there are any. */
export function legacyBytes(text: string): Buffer | undefined {
  const characters = legacyText(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)));
  const bytes = Array.from(text, (character) => characters.indexOf(character));
  return bytes.includes(-1) ? undefined : Buffer.from(bytes);
}

/** For text that ought to be UTF-8. What older programs wrote is seldom valid as that. */
export const unmarkedText = (bytes: Buffer, tagEncoding?: string): string =>
  isUtf8(bytes) ? bytes.toString() : legacyText(bytes, tagEncoding);

/** The bytes before the first NUL. */
export function untilNul(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}
