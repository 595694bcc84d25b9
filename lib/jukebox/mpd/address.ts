// Where to serve MPD's protocol.

import { resolve } from 'node:path';
import { usageError } from '../../base/errors';

export type Address = { readonly path: string } | { readonly host: string; readonly port: number };

const LOOPBACK = '127.0.0.1';

/** `PORT`, `HOST:PORT`, `[IPV6]:PORT`, or the path of a Unix socket. */
export function parseAddress(text: string): Address {
  if (text.includes('/') || /^[^:]*[^:\d][^:]*$/.test(text)) return { path: resolve(text) };
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]:|([^:[\]]+):)?(\d{1,5})$/.exec(text) ?? [];
  if (!(Number(port) >= 1 && Number(port) <= 65535)) {
    throw usageError(`'${text}' is not a path or [host:]port, with a port from 1 to 65535`);
  }
  return { host: bracketed ?? plain ?? LOOPBACK, port: Number(port) };
}
