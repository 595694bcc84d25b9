// The bodies of the ID3v2 frames that hold text: a byte that names its encoding, then strings and bytes.

import type { Frame } from './id3v2-frames';
import { checkItemCount } from './tags';
import { legacyBytes, legacyText, unmarkedText } from './text';

/** A string in the frame's encoding, or bytes that stand as they are. */
export type Part = string | Buffer;

export const ENCODING = { latin1: 0, utf16: 1, utf16be: 2, utf8: 3 } as const;

/**
 * What comes first, and what then repeats to the end; if nothing does, the rest is bytes.
 * `s` is a string, `z` is bytes up to and with a NUL, and a digit is so many bytes.
 */
type Layout = readonly [first: string, repeated?: string];

// prettier-ignore
const LAYOUTS: Record<string, Layout> = {
  APIC: ['z1s'], COMM: ['3s', 's'], COMR: ['z8z1ss'], GEOB: ['zss'], OWNE: ['z8', 's'], SYLT: ['311s', 's4'],
  USER: ['3', 's'], USLT: ['3s', 's'], WXXX: ['s'],
};

export const isTextFrame = (id: string): boolean => /^(T...|GRP1|IPLS|MVIN|MVNM|XDOR|XSO[APT])$/.test(id);

/** Undefined for a frame that holds no text, or whose encoding is unknown. A frame that is cut short has fewer parts. */
export function partsOf({ id, body }: Frame, tagEncoding?: string): Part[] | undefined {
  const [first, repeated] = isTextFrame(id) ? ['', 's'] : (LAYOUTS[id] ?? []);
  const encoding = body[0] ?? Infinity;
  if (first === undefined || encoding > ENCODING.utf8) return undefined;
  const isWide = encoding === ENCODING.utf16 || encoding === ENCODING.utf16be;
  let isBigEndian = encoding === ENCODING.utf16be;
  let at = 1;

  const take = (count: number): Buffer => body.subarray(at, (at += count));

  function terminated(unitBytes: number): Buffer {
    let end = at;
    while (end + unitBytes <= body.length && (body[end] !== 0 || body[end + unitBytes - 1] !== 0)) end += unitBytes;
    const length = end - at;
    return take(length + unitBytes).subarray(0, length);
  }

  function string(): string {
    const bytes = terminated(isWide ? 2 : 1);
    if (encoding === ENCODING.latin1) return legacyText(bytes, tagEncoding);
    if (!isWide) return unmarkedText(bytes, tagEncoding).replace(/^\ufeff/, '');
    // A string with no byte order mark has the order of the one before.
    const mark = bytes.length > 0 ? bytes.readUInt16BE(0) : 0;
    if (mark === 0xfeff || mark === 0xfffe) isBigEndian = mark === 0xfeff;
    return (isBigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le').replace(/^\ufeff/, '');
  }

  const parts: Part[] = [];
  function read(layout: string, end: number): void {
    for (const kind of layout) {
      if (at >= end) return;
      const part =
        kind === 's' ? string() : take(kind === 'z' ? (body.indexOf(0, at) + 1 || body.length) - at : Number(kind));
      checkItemCount('an ID3v2 frame', parts.push(part));
    }
  }
  read(first, body.length);
  // Some taggers fill a frame out with NULs.
  let end = body.length;
  while (repeated === 's' && end > at && body[end - 1] === 0) end--;
  while (repeated && at < end) read(repeated, end);
  return repeated ? parts : [...parts, body.subarray(at)];
}

/** In UTF-8 for 2.4, and in UTF-16 for 2.3, which lacks it. A string ends in NUL unless it ends the frame. */
export function textBody(parts: readonly (string | Uint8Array)[], version: 3 | 4, prefersLatin1 = false): Uint8Array[] {
  const ended = parts.map((part, index) =>
    typeof part === 'string' ? part.replaceAll('\0', ' ') + (index < parts.length - 1 ? '\0' : '') : part,
  );
  const encoded = <Bytes>(encode: (text: string) => Bytes): (Bytes | Uint8Array)[] =>
    ended.map((part) => (typeof part === 'string' ? encode(part) : part));
  const latin1 = prefersLatin1 && encoded(legacyBytes);
  if (latin1 && latin1.every((part) => part !== undefined)) return [Uint8Array.of(ENCODING.latin1), ...latin1];
  if (version === 4) return [Uint8Array.of(ENCODING.utf8), ...encoded((text) => Buffer.from(text))];
  return [Uint8Array.of(ENCODING.utf16), ...encoded((text) => Buffer.from(`\ufeff${text}`, 'utf16le'))];
}
