// A Unix file name is any bytes. We keep names in strings, and a byte that is not UTF-8 as the lone surrogate U+DC00
// plus its value, as Python does. No valid name has one, so nothing is lost either way.

import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const MAX_CHARACTER_BYTES = 4;

export const hasEscapedBytes = (name: string): boolean => ESCAPED_BYTE.test(name);

/** The string for a name that the system gave as bytes. */
export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0, size: number; at < bytes.length; at += size) {
    for (size = 1; size <= MAX_CHARACTER_BYTES && !isUtf8(bytes.subarray(at, at + size));) size++;
    if (size <= MAX_CHARACTER_BYTES) name += bytes.toString('utf8', at, at + size);
    else [name, size] = [name + String.fromCharCode(ESCAPE_BASE + bytes[at]!), 1];
  }
  return name;
}

/** What to give node:fs for a name, or to write where the name's own bytes are wanted. */
export function nameToBytes(name: string | Buffer): Buffer {
  if (typeof name !== 'string') return name;
  if (!hasEscapedBytes(name)) return Buffer.from(name);
  const parts = name.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}
