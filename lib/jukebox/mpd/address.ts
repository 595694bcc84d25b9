// Where to serve MPD's protocol.

import { resolve } from 'node:path';
import { withSubject } from '../../base/errors';
import { LOOPBACK, parseEndpoint, type Address as HostAndPort } from '../../net/endpoint';

export type Address = { readonly path: string } | HostAndPort;

/** `PORT`, `HOST:PORT`, `[IPV6]:PORT`, or the path of a Unix socket. */
export function parseAddress(text: string): Address {
  if (text.includes('/') || !/^\d*$|:/.test(text)) return { path: resolve(text) };
  try {
    return parseEndpoint(text, { usage: 'PATH or [HOST:]PORT', host: LOOPBACK, options: {} });
  } catch (error) {
    throw withSubject(`bad address '${text}'`, error);
  }
}
