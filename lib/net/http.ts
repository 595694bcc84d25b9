// Fetches a URL as a stream of bytes, from a web server, Icecast or SHOUTcast.

import { request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { Condition } from '../base/condition';
import { AudioError, errorCode, errorMessage, ioError } from '../base/errors';
import { loadModule } from '../base/lazy';
import { abortScope } from './abort-scope';
import { MAX_HEAD_BYTES, withMendedHead } from './response-head';
import { percentDecoded, serverOf, urlName, webUrl } from './url';

const MAX_REDIRECTS = 10;
const SUCCESSES = [200, 203, 206];
const REDIRECTS = [301, 302, 303, 307, 308];
const PATIENCE_MS = 20_000;

/** Silence is counted in steps, so that the time for which Ctrl-Z stopped us is not held against the server. */
const PATIENCE_TICKS = 20;

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

export interface DownloadOptions {
  readonly range?: ByteRange;
  /** How long the server may be silent. */
  readonly patienceMs?: number;
}

export interface Download {
  /** After redirects. */
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  /** Gives all that arrived before it fails. */
  readonly body: AsyncGenerator<Buffer>;
  readonly close: () => void;
}

/** Asks for the same URL again, with more headers. */
type Fetch = (extra: Record<string, string>) => Promise<IncomingMessage>;

/** With no length either, a stream that has these headers has no end but a failure. */
const isBroadcast = (headers: IncomingHttpHeaders): boolean =>
  Object.keys(headers).some((name) => /^ic[ye]-/.test(name));

const failure = (message: string): AudioError => new AudioError('io', message);

function openSocket(url: URL): Socket {
  const { host, port } = serverOf(url);
  if (url.protocol === 'http:') return connect({ host, port });
  const tls = loadModule<typeof import('node:tls')>('node:tls');
  return tls.connect({ host, port, servername: isIP(host) ? undefined : host });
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
    'Accept-Encoding': 'identity',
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
      createConnection: () => withMendedHead(openSocket(url)),
      maxHeaderSize: 2 * MAX_HEAD_BYTES,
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

/** Where a response's body lies in the whole, by its Content-Range or its length. */
function extentOf({ statusCode, headers }: IncomingMessage): { from: number; size: number | undefined } {
  const [, from, size] = (statusCode === 206 && /^bytes (\d+)-\d*\/(\d+)?/.exec(headers['content-range'] ?? '')) || [];
  const stated = size ?? (from === undefined ? headers['content-length'] : undefined);
  return { from: Number(from ?? 0), size: stated === undefined ? undefined : Number(stated) };
}

/** Asks for the rest of a file, if the server offers that and can tell that it is still the same file. */
async function resume(fetch: Fetch, first: IncomingMessage, offset: number): Promise<IncomingMessage | undefined> {
  const { headers, statusCode } = first;
  const version = headers.etag?.startsWith('"') ? headers.etag : headers['last-modified'];
  const { size } = extentOf(first);
  const takesRanges = headers['accept-ranges'] === 'bytes' || statusCode === 206;
  if (!takesRanges || !version || !size || headers['icy-metaint']) return undefined;
  const response = await fetch({ Range: `bytes=${offset}-`, 'If-Range': version }).catch(() => undefined);
  const rest = response && extentOf(response);
  return rest?.from === offset && rest.size === size ? response : undefined;
}

/**
 * Servers hang up on a listener who pauses, so a file is resumed for as long as each try brings more of it.
 * A server may answer a range with the whole file, so the range is cut out here too.
 */
async function* bodyOf(
  first: IncomingMessage,
  fetch: Fetch,
  range: ByteRange | undefined,
  patienceMs: number,
): AsyncGenerator<Buffer> {
  const extent = extentOf(first);
  const [start, end] = range ? [range.offset, range.offset + range.length] : [0, extent.size];
  let offset = extent.from;
  if (range && offset > start) throw failure('the server sent another range than was asked for');
  for (let response: IncomingMessage | undefined = first; response;) {
    const from = offset;
    for await (const chunk of chunksOf(response, patienceMs)) {
      const wanted = chunk.subarray(Math.max(0, start - offset), (end ?? Infinity) - offset);
      offset += chunk.length;
      if (wanted.length > 0) yield wanted;
      if (offset >= (end ?? Infinity)) return;
    }
    const isClean = response.complete && !response.socket.errored;
    if (offset === end) return;
    if (isClean && isBroadcast(first.headers)) throw failure('the broadcast has ended');
    if (isClean && end === undefined) return;
    if (offset === extent.size) throw failure(`the file has ${offset} bytes, and ${end} were asked for`);
    response = offset > from ? await resume(fetch, first, offset) : undefined;
  }
  throw failure(`the connection was dropped${end ? ` after ${offset} of ${end} bytes` : ''}`);
}

async function follow(start: URL, signal: AbortSignal, options: DownloadOptions): Promise<Omit<Download, 'close'>> {
  const { range, patienceMs = PATIENCE_MS } = options;
  const asked = range && { Range: `bytes=${range.offset}-${range.offset + range.length - 1}` };
  for (let url = start, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url, signal, patienceMs, asked);
    const { headers, statusCode = 0, statusMessage } = response;
    if (SUCCESSES.includes(statusCode)) {
      const coding = /gzip|deflate|br|zstd/i.exec(headers['content-encoding'] ?? '')?.[0];
      if (coding) throw failure(`the server sent this compressed as ${coding}, though it was asked not to`);
      const body = bodyOf(response, (extra) => get(url, signal, patienceMs, extra), range, patienceMs);
      return { url, headers, body };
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

/** Follows redirects. The connection lasts until `signal` aborts, or until `close`. */
export async function download(url: URL, signal: AbortSignal, options: DownloadOptions = {}): Promise<Download> {
  const scope = abortScope(signal);
  try {
    return { ...(await follow(url, scope.signal, options)), close: scope.abort };
  } catch (error) {
    scope.abort();
    throw error;
  }
}
