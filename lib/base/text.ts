// How text from users and files is read and shown.

import { isUtf8 } from 'node:buffer';
import { usageError } from './errors';
import { hasEscapedBytes, nameToBytes } from './file-names';

const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/**
 * Escapes whatever a terminal would obey, or a reader of lines would take for a break, the overrides of direction, and the bytes
 * of a file's name that are not UTF-8.
 */
export function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069\udc80-\udcff]/gu, (character) => {
    const hex = (hasEscapedBytes(character) ? nameToBytes(character)[0]! : character.charCodeAt(0)).toString(16);
    return NAMED_ESCAPES[character] ?? (hex.length > 2 ? `\\u${hex}` : `\\x${hex.padStart(2, '0')}`);
  });
}

/** As `m:ss.fff`, which is a form that `-s` takes. */
export function clockTime(seconds: number, decimals = 3): string {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals > 0 ? decimals + 3 : 2, '0');
  return `${Math.floor(rounded / 60)}:${rest}`;
}

/** What passes for Latin-1 is mostly Windows-1252, which has quotes and dashes where Latin-1 has controls. */
export function withWindowsCharacters(latin1: string): string {
  // Unless it streams, Node 20's decoder takes windows-1252 for plain Latin-1.
  return latin1.replace(/[\x80-\x9f]+/g, (controls) =>
    new TextDecoder('windows-1252').decode(Buffer.from(controls, 'latin1'), { stream: true }),
  );
}

/** For text that ought to be UTF-8. Older programs wrote Latin-1, which is seldom valid as UTF-8. */
export const decodeText = (bytes: Buffer): string =>
  isUtf8(bytes) ? bytes.toString() : withWindowsCharacters(bytes.toString('latin1'));

/** Seconds with a fraction, `m:ss.f` or `h:mm:ss.f`. */
export function parseSeconds(text: string): number {
  if (!/^(\d{1,12}(:[0-5]?\d){0,2}(\.\d*)?|\.\d+)$/.test(text)) {
    throw usageError(`'${text}' is not a time; give seconds, as in 83.5, or m:ss, as in 1:23.5`);
  }
  return text.split(':').reduce((seconds, part) => seconds * 60 + Number(part), 0);
}
