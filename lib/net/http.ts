// Fetches a URL as a stream of bytes, from a web server, Icecast or SHOUTcast.

import { request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { Condition } from '../base/condition';
import { AudioError, errorCode, errorMessage, ioError } from '../base/errors';
import { loadModule } from '../base/lazy';
import { percentDecoded } from '../library/paths';
import { urlName, webUrl } from './url';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PATIENCE_MS = 20_000;

/** Silence is counted in steps, so that the time for which Ctrl-Z stopped us is not held against the server. */
const PATIENCE_TICKS = 20;

export interface Download {
  /** After redirects. */
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  /** Gives all that arrived before it fails. */
  readonly body: AsyncGenerator<Buffer>;
}

/** Asks for the same URL again, with more headers. */
type Fetch = (extra: Record<string, string>) => Promise<IncomingMessage>;

/** With no length either, a stream that has these headers has no end but a failure. */
const isBroadcast = (headers: IncomingHttpHeaders): boolean =>
  Object.keys(headers).some((name) => /^ic[ye]-/.test(name));

const failure = (message: string): AudioError => new AudioError('io', message);

function openSocket(url: URL): Socket {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.protocol === 'http:') return connect({ host, port: Number(url.port || 80) });
  const tls = loadModule<typeof import('node:tls')>('node:tls');
  return tls.connect({ host, port: Number(url.port || 443), servername: isIP(host) ? undefined : host });
}

/** SHOUTcast answers `ICY 200 OK`, which Node's parser refuses. This puts HTTP's name in its place. */
function acceptingIcy(socket: Socket): Duplex {
  const mended = new Duplex({
    read: () => void socket.resume(),
    write: (chunk: Buffer, _, done) => void socket.write(chunk, done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  let head: Buffer | undefined = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    if (head) {
      head = Buffer.concat([head, chunk]);
      if (head.length < 'ICY '.length) return;
      chunk = Buffer.from(head.toString('latin1').replace(/^ICY /, 'HTTP/1.0 '), 'latin1');
      head = undefined;
    }
    if (!mended.push(chunk)) socket.pause();
  });
  socket.on('end', () => mended.push(null));
  socket.on('error', (error) => mended.destroy(error));
  return mended;
}

function connectionFailure(url: URL, error: unknown): AudioError {
  // Each of a host's addresses fails by itself.
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
  const code = errorCode(cause) ?? '';
  if (code.startsWith('HPE_')) return failure(`${url.host} does not answer in HTTP`);
  if (code === 'ECONNRESET') return failure(`${url.host} closed the connection without an answer`);
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return failure(`cannot find the host ${url.hostname}`);
  if (code.startsWith('ERR_SSL') || code === 'EPROTO') {
    return failure(`cannot connect to ${url.host}: TLS failed; if it serves plain HTTP, say http://`);
  }
  return ioError(`cannot connect to ${url.host}`, cause);
}

function get(
  url: URL,
  signal: AbortSignal,
  patienceMs: number,
  extra: Record<string, string> = {},
): Promise<IncomingMessage> {
  const headers: Record<string, string> = {
    Host: url.host,
    'User-Agent': 'audio9',
    Accept: '*/*',
    'Icy-MetaData': '1',
    ...extra,
  };
  if (url.username || url.password) {
    headers.Authorization = `Basic ${percentDecoded(`${url.username}:${url.password}`).toString('base64')}`;
  }
  return new Promise((resolve, reject) => {
    const call = request({
      path: url.pathname + url.search,
      headers,
      signal,
      createConnection: () => acceptingIcy(openSocket(url)),
      // Radio servers are careless with their headers, and a connection that is used once has nothing to smuggle into.
      insecureHTTPParser: true,
    });
    const timer = setTimeout(() => call.destroy(failure(`no answer in ${patienceMs / 1000} seconds`)), patienceMs);
    call.on('response', (response) => {
      clearTimeout(timer);
      // How it ended is told by `complete`.
      resolve(response.on('error', () => undefined));
    });
    call.on('error', (error) => {
      clearTimeout(timer);
      reject(connectionFailure(url, error));
    });
    call.end();
  });
}

/** All that arrives, until the connection ends. A stream's own iterator throws away what is buffered when it drops. */
async function* chunksOf(response: IncomingMessage, patienceMs: number): AsyncGenerator<Buffer> {
  const news = new Condition();
  for (const event of ['readable', 'close']) response.on(event, () => news.notify());
  for (let silentTicks = 0; ;) {
    const chunk = response.read() as Buffer | null;
    silentTicks = chunk ? 0 : silentTicks + 1;
    if (chunk) yield chunk;
    else if (response.destroyed) return;
    else if (silentTicks > PATIENCE_TICKS) throw failure(`the server sent nothing for ${patienceMs / 1000} seconds`);
    else await news.wait(patienceMs / PATIENCE_TICKS);
  }
}

/** Asks for the rest of a file, if the server offers that and can tell that it is still the same file. */
async function resume(
  fetch: Fetch,
  headers: IncomingHttpHeaders,
  offset: number,
): Promise<IncomingMessage | undefined> {
  const version = headers.etag?.startsWith('"') ? headers.etag : headers['last-modified'];
  const size = Number(headers['content-length']);
  if (headers['accept-ranges'] !== 'bytes' || !version || !size || headers['icy-metaint']) return undefined;
  const response = await fetch({ Range: `bytes=${offset}-`, 'If-Range': version }).catch(() => undefined);
  const isRest = response?.headers['content-range'] === `bytes ${offset}-${size - 1}/${size}`;
  return isRest && response.statusCode === 206 ? response : undefined;
}

/** Servers hang up on a listener who pauses, so a file is resumed for as long as each try brings more of it. */
async function* bodyOf(first: IncomingMessage, fetch: Fetch, patienceMs: number): AsyncGenerator<Buffer> {
  const { headers } = first;
  const stated = headers['content-length'];
  let offset = 0;
  for (let response: IncomingMessage | undefined = first; response;) {
    const from = offset;
    for await (const chunk of chunksOf(response, patienceMs)) {
      offset += chunk.length;
      yield chunk;
    }
    if (stated ? offset === Number(stated) : response.complete && !isBroadcast(headers)) return;
    response = offset > from ? await resume(fetch, headers, offset) : undefined;
  }
  throw failure(`the connection was dropped${stated ? ` after ${offset} of ${stated} bytes` : ''}`);
}

/** Follows redirects. The connection lasts until `signal` aborts. */
export async function download(start: URL, signal: AbortSignal, patienceMs = PATIENCE_MS): Promise<Download> {
  for (let url = start, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url, signal, patienceMs);
    const { headers, statusCode = 0, statusMessage } = response;
    if (statusCode === 200) {
      return { url, headers, body: bodyOf(response, (extra) => get(url, signal, patienceMs, extra), patienceMs) };
    }
    response.destroy();
    if (!REDIRECTS.includes(statusCode) || !headers.location) {
      const who = url === start ? 'the server' : urlName(url.href);
      throw failure(`${who} answered ${statusCode} ${statusMessage}`.trim());
    }
    // Headers come as Latin-1, whatever their bytes were meant to be.
    const location = headers.location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    try {
      url = webUrl(location, url);
    } catch (error) {
      throw failure(`redirected to ${urlName(location)}: ${errorMessage(error)}`);
    }
  }
  throw failure(`redirected more than ${MAX_REDIRECTS} times`);
}
