// The receiver of rtp:// URLs: its sockets.

import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { errorMessage, ioError } from '../../base/errors';
import { framesToMs } from '../../mix/devices/device';
import { LOOPBACK, MAX_PORT, parseEndpoint } from '../../net/endpoint';
import { DYNAMIC_TYPES, PORT_OFFSET } from '../../net/rtp';
import type { Reception } from '../reception';
import { Playout } from './playout';
import { RtpStream } from './rtp-stream';

/** How long a packet waits before it goes to the output. A column's parity may come two matrices of 170 ms after it. */
const DEFAULT_BUFFER_MS = 400;

/** Arrival times show the sender's clock only as well as its timers keep time. */
const TOLERANCE_MS = 4;

/** Holds seconds of sound while this process is held up, if the system allows so much. */
const SOCKET_BUFFER_BYTES = 1024 * 1024;

const HINT_MS = 5000;

const FORM = {
  usage: 'rtp://[ADDRESS]:PORT',
  host: '',
  options: { buffer: [0, 5000], pt: DYNAMIC_TYPES, nofec: 'flag' },
} as const;

const isMulticast = (address: string): boolean => /^(22[4-9]\.|23\d\.|ff[\da-f]{2}:)/i.test(address);

async function bind(host: string, port: number, signal: AbortSignal): Promise<Socket> {
  let socket: Socket | undefined;
  try {
    const { address, family } = await lookup(host);
    signal.throwIfAborted();
    const isGroup = isMulticast(address);
    socket = createSocket({ type: family === 6 ? 'udp6' : 'udp4', reuseAddr: isGroup, signal });
    await once(socket.bind(port, address), 'listening', { signal });
    socket.setRecvBufferSize(SOCKET_BUFFER_BYTES);
    if (isGroup) socket.addMembership(address);
    // A datagram that cannot be received is one more that is lost.
    return socket.on('error', () => undefined);
  } catch (error) {
    throw ioError(`cannot listen on ${host} port ${port}`, error);
  }
}

export async function receiveRtp(target: string, reception: Reception): Promise<void> {
  const { signal } = reception;
  // VLC writes an @ before an address to listen on.
  const { host, port, buffer: slackMs = DEFAULT_BUFFER_MS, pt, nofec } = parseEndpoint(target.replace(/^@/, ''), FORM);
  await reception.refuseFeedback({ kind: 'rtp', host: host || LOOPBACK, port });
  const warn = (message: string): void => reception.onWarning(message);
  const playout = new Playout(reception, TOLERANCE_MS);
  const latencyMs = slackMs + framesToMs(reception.output.bufferFrames);
  const stream = new RtpStream(playout.timeline, { latencyMs, slackMs, payloadType: pt, warn });
  const media = await bind(host || LOOPBACK, port, signal);
  media.on('message', (bytes) => stream.addMedia(bytes, performance.now()));
  if (!host) {
    const cure = `rtp://0.0.0.0:${port} listens to the network too`;
    const hint = setTimeout(() => warn(`nothing has come from this machine; ${cure}`), HINT_MS);
    for (const event of ['message', 'close']) media.once(event, () => clearTimeout(hint));
  }
  for (const offset of nofec || port + PORT_OFFSET.rows > MAX_PORT ? [] : [PORT_OFFSET.columns, PORT_OFFSET.rows]) {
    await bind(host || LOOPBACK, port + offset, signal).then(
      (socket) => socket.on('message', (bytes) => stream.addParity(bytes)),
      (error: unknown) => signal.aborted || warn(`${errorMessage(error)}; its parity will mend nothing`),
    );
  }
  await playout.run();
}
