// Fetches a URL as a stream of bytes, from a web server, Icecast or SHOUTcast.

import { request, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { AudioError, errorCode, errorMessage, ioError } from '../errors';
import { loadModule } from '../lazy';
import { percentDecoded } from './paths';
import { urlName, webUrl } from './url';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PATIENCE_MS = 20_000;

export interface Download {
  /** After redirects. */
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  /** A broadcast, which has no end but a failure. */
  readonly isLive: boolean;
  /** Gives all that arrived before it fails. */
  readonly body: AsyncGenerator<Buffer>;
}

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

function get(url: URL, signal: AbortSignal, patienceMs: number): Promise<IncomingMessage> {
  const headers: Record<string, string> = {
    Host: url.host,
    'User-Agent': 'audio9',
    Accept: '*/*',
    'Icy-MetaData': '1',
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

/** A stream's own iterator throws away what is buffered when the connection drops. */
async function* bodyOf(response: IncomingMessage, isLive: boolean, patienceMs: number): AsyncGenerator<Buffer> {
  let wake: (() => void) | undefined;
  let sizeInBytes = 0;
  for (const event of ['readable', 'close']) response.on(event, () => wake?.());
  for (;;) {
    const chunk = response.read() as Buffer | null;
    if (chunk) {
      sizeInBytes += chunk.length;
      yield chunk;
    } else if (response.destroyed) break;
    else {
      await new Promise<void>((resolve, reject) => {
        const stalled = (): void => reject(failure(`the server sent nothing for ${patienceMs / 1000} seconds`));
        // After Ctrl-Z the timer is overdue, and what came meanwhile must be looked at first.
        const timer = setTimeout(() => setImmediate(stalled), patienceMs);
        wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  }
  if (response.complete && !isLive) return;
  const stated = response.headers['content-length'];
  throw failure(`the connection was dropped${stated ? ` after ${sizeInBytes} of ${stated} bytes` : ''}`);
}

/** Follows redirects. The connection lasts until `signal` aborts. */
export async function download(start: URL, signal: AbortSignal, patienceMs = PATIENCE_MS): Promise<Download> {
  for (let url = start, redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await get(url, signal, patienceMs);
    const { headers, statusCode = 0, statusMessage } = response;
    if (statusCode === 200) {
      const isLive = !headers['content-length'] && Object.keys(headers).some((name) => /^ic[ye]-/.test(name));
      return { url, headers, isLive, body: bodyOf(response, isLive, patienceMs) };
    }
    response.destroy();
    if (!REDIRECTS.includes(statusCode) || !headers.location) {
      const who = url === start ? 'the server' : urlName(url);
      throw failure(`${who} answered ${statusCode} ${statusMessage}`.trim());
    }
    // Headers come as Latin-1, whatever their bytes were meant to be.
    const location = headers.location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    try {
      url = webUrl(location, url);
    } catch (error) {
      throw failure(`redirected to ${location}: ${errorMessage(error)}`);
    }
  }
  throw failure(`redirected more than ${MAX_REDIRECTS} times`);
}
