// The thread of an `http:` device: the web server, and an encoder for each format that someone listens to.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { parentPort, workerData } from 'node:worker_threads';
import { listen } from '../../../net/listen';
import { errorMessage } from '../../../base/errors';
import type { Engine } from '../../../engine/backend';
import type { Address } from '../../../net/endpoint';
import { IcyWriter } from '../../../net/icy';
import type { PcmFormat } from '../../../pcm/format';
import { Broadcast } from './broadcast';
import { STREAM_FORMATS, type StreamFormat } from './formats';

export interface Setup {
  readonly name: string;
  readonly address: Address;
  readonly format: PcmFormat;
  readonly engine: Engine | undefined;
}

export type Request = { readonly bytes: Uint8Array; readonly title: string } | 'end';

/** The first says whether the server has started. */
export type Report =
  | { readonly kind: 'listeners'; readonly hasListeners: boolean }
  | { readonly kind: 'trouble'; readonly message: string };

const MAX_CONNECTIONS = 1000;
const REQUEST_TIMEOUT_MS = 10_000;
const NEVER_MS = 2 ** 31 - 1;
const ICY_INTERVAL_BYTES = 8192;

const { name, address, format, engine } = workerData as Setup;
const broadcasts = new Map<string, Broadcast>();
const running = new Set<Promise<void>>();

const tell = (report: Report): void => parentPort!.postMessage(report);
const tellListeners = (): void => tell({ kind: 'listeners', hasListeners: broadcasts.size > 0 });

function stop(path: string, broadcast: Broadcast): void {
  broadcast.end();
  if (broadcasts.get(path) !== broadcast) return;
  broadcasts.delete(path);
  if (broadcasts.size === 0) tellListeners();
}

function start(path: string, stream: StreamFormat): Broadcast {
  const broadcast = new Broadcast(stream, format);
  if (broadcasts.set(path, broadcast).size === 1) tellListeners();
  const run = broadcast
    .run({ engine, threads: 1 })
    .catch((error: unknown) => tell({ kind: 'trouble', message: `${name}${path}: ${errorMessage(error)}` }))
    .finally(() => {
      stop(path, broadcast);
      for (const { response } of broadcast.listeners) response.destroy();
      running.delete(run);
    });
  running.add(run);
  return broadcast;
}

function refuse(response: ServerResponse, status: number, text: string): void {
  response
    .writeHead(status, { 'Content-Type': 'text/plain', Allow: 'GET, HEAD', Connection: 'close' })
    .end(`${text}\n`);
}

function serve({ method, url = '', headers }: IncomingMessage, response: ServerResponse): void {
  const [path = ''] = url.split('?');
  const stream = STREAM_FORMATS.get(path);
  if (!stream) return refuse(response, 404, `The mix is at ${[...STREAM_FORMATS.keys()].join(', ')}`);
  if (method !== 'GET' && method !== 'HEAD') return refuse(response, 405, 'The mix can only be listened to');
  const wantsTitles = headers['icy-metadata'] === '1';
  // Radio players take the body as it comes, up to the close, and many know nothing of chunks.
  response.removeHeader('Transfer-Encoding');
  response.writeHead(200, {
    'Content-Type': stream.mediaType,
    'Cache-Control': 'no-store',
    Connection: 'close',
    'icy-name': 'mixfs',
    ...(wantsTitles && { 'icy-metaint': ICY_INTERVAL_BYTES }),
  });
  if (method === 'HEAD') return void response.end();
  // A request behind another on its connection has no socket yet, and would wait for ever.
  if (!response.socket) return;
  response.flushHeaders();
  const broadcast = broadcasts.get(path) ?? start(path, stream);
  const listener = { response, icy: wantsTitles ? new IcyWriter(ICY_INTERVAL_BYTES) : undefined };
  broadcast.add(listener);
  response.on('close', () => {
    broadcast.listeners.delete(listener);
    if (broadcast.listeners.size === 0) stop(path, broadcast);
  });
}

// The server's own check for slow requests would wake an idle mixer, so each connection has a deadline instead.
const server = createServer({ connectionsCheckingInterval: NEVER_MS }, serve);
server.maxConnections = MAX_CONNECTIONS;
server.on('connection', (socket) => {
  const deadline = setTimeout(() => socket.bytesWritten === 0 && socket.destroy(), REQUEST_TIMEOUT_MS);
  socket.on('close', () => clearTimeout(deadline));
});

/** The listeners get what the encoders still hold. */
async function finish(): Promise<void> {
  server.close();
  for (const broadcast of broadcasts.values()) broadcast.end();
  await Promise.all(running);
  server.closeAllConnections();
  parentPort!.close();
}

parentPort!.on('message', (request: Request) => {
  if (request === 'end') void finish();
  else for (const broadcast of broadcasts.values()) broadcast.feed(request.bytes, request.title);
});
listen(server, address, name).then(tellListeners, (error: unknown) =>
  tell({ kind: 'trouble', message: errorMessage(error) }),
);
