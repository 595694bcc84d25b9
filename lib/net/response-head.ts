// Radio servers are careless with the head of a response. This rewrites it into one that Node's parser takes.

import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

export const MAX_HEAD_BYTES = 64 * 1024;

const HEAD_END = /\n\r*\n/;
const FIELD = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s;

/** Node would join the values of these with commas. A relay adds its own after the source's, with the same value. */
const SINGLE_FIELD = /^(ic[ye]-|transfer-encoding$)/;

/** A length is kept only if it is sure: chunks override it, and lengths that differ cancel each other. */
function soleLength(fields: readonly (readonly [string, string])[]): string | undefined {
  if (fields.some(([name, value]) => name === 'transfer-encoding' && /chunked/i.test(value))) return undefined;
  const values = fields.flatMap(([name, value]) => (name === 'content-length' ? value.split(/\s*,\s*/) : []));
  const lengths = new Set(values.filter((value) => /^\d{1,15}$/.test(value)).map(Number));
  return lengths.size === 1 ? String([...lengths][0]) : undefined;
}

/**
 * `head` is Latin-1, without its blank line. SHOUTcast's `ICY 200 OK` gets HTTP's name, and lines that are not fields go.
 * @internal
 */
export function mendHead(head: string): string {
  const [status = '', ...lines] = head.split('\n').map((line) => line.replace(/[\0\r]/g, ''));
  const fields = lines.flatMap((line) => {
    const [, name, value] = FIELD.exec(line.trimStart()) ?? [];
    return name ? [[name.toLowerCase(), value!.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '')] as const] : [];
  });
  const length = soleLength(fields);
  const seen = new Set<string>();
  const kept = [status.replace(/^ICY /, 'HTTP/1.0 '), ...(length ? [`content-length: ${length}`] : [])];
  for (const [name, value] of fields) {
    const isNoCoding = name === 'transfer-encoding' && !/chunked/i.test(value);
    if (name === 'content-length' || isNoCoding || seen.has(name)) continue;
    if (SINGLE_FIELD.test(name)) seen.add(name);
    kept.push(`${name}: ${value}`);
  }
  return `${kept.join('\r\n')}\r\n\r\n`;
}

/** The socket, with the head of its response mended. What is not a head, or is too long, is left for the parser to refuse. */
export function withMendedHead(socket: Socket): Duplex {
  const mended = new Duplex({
    read: () => void socket.resume(),
    write: (chunk: Buffer, _, done) => void socket.write(chunk, done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  let held: string | undefined = '';
  function release(chunk: Buffer): Buffer {
    let text = held + chunk.toString('latin1');
    let ready = '';
    for (let end; (end = HEAD_END.exec(text));) {
      const isInterim = /^HTTP\/\S+ 1\d\d/.test(text);
      ready += mendHead(text.slice(0, end.index));
      text = text.slice(end.index + end[0].length);
      if (isInterim) continue;
      held = undefined;
      return Buffer.from(ready + text, 'latin1');
    }
    const mayBeHead = ['HTTP/', 'ICY '].some((start) => start.startsWith(text.trimStart().slice(0, start.length)));
    held = mayBeHead && text.length <= MAX_HEAD_BYTES ? text : undefined;
    return Buffer.from(held === undefined ? ready + text : ready, 'latin1');
  }
  socket.on('data', (chunk: Buffer) => {
    const bytes = held === undefined ? chunk : release(chunk);
    if (bytes.length > 0 && !mended.push(bytes)) socket.pause();
  });
  socket.on('end', () => mended.push(null));
  socket.on('error', (error) => mended.destroy(error));
  return mended;
}
