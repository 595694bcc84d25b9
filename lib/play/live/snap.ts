// The receiver of snap:// URLs: a Snapcast client, which joins its server again whenever that is lost.

import { once } from 'node:events';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { AudioError, errorCode, ioError } from '../../base/errors';
import { abortScope } from '../../net/abort-scope';
import { parseEndpoint, type Address } from '../../net/endpoint';
import {
  MAX_BODY_BYTES,
  messageBytes,
  MessageReader,
  SNAPCAST_PORT,
  type Loudness,
  type SentBody,
} from '../../net/snapcast';
import { blend } from '../fader';
import type { Reception } from '../reception';
import { Playout } from './playout';
import { SnapStream } from './snap-stream';
import type { Timeline } from './timeline';

const FORM = { usage: 'snap://HOST[:PORT]', port: SNAPCAST_PORT, options: { id: 'text' } } as const;

/** Rooms that are heard together must agree to within a millisecond or two. */
const TOLERANCE_MS = 0.5;

/** How often the time is asked: at first, and then. */
const ASK_MS = { first: 20, usual: 250 };

/** A server that does not answer for this long is lost. */
const PATIENCE_MS = 4000;

const REJOIN_MS = 1000;

/** snapclient's curve, so that the same number is as loud in every room. */
const factorOf = ({ volume, muted }: Loudness): number => (muted ? 0 : (10 ** (volume / 100) - 1) / 9);

class Client {
  /** What the server wants the sound multiplied by. */
  factor = 1;
  private hasJoined = false;
  /** Why the server is lost, once that has been told. */
  private toldFailure: string | undefined;

  constructor(
    private readonly server: Address & { readonly id?: string },
    private readonly reception: Reception,
  ) {}

  /** Fails only if the first try does, and that is not to be repeated. */
  async run(timeline: Timeline): Promise<void> {
    const { signal, reconnects } = this.reception;
    for (;;) {
      const failure = await this.converse(timeline);
      if (signal.aborted) return;
      if (!this.hasJoined && !(reconnects && failure.kind === 'io')) throw failure;
      const isNews = this.toldFailure === undefined || (failure.kind !== 'io' && failure.message !== this.toldFailure);
      if (isNews) this.reception.onWarning(`${(this.toldFailure = failure.message)}; trying again every second`);
      await sleep(REJOIN_MS, undefined, { signal });
    }
  }

  /** One connection. Returns why it ended. */
  private async converse(timeline: Timeline): Promise<AudioError> {
    const { host, port, id = hostname() } = this.server;
    const { signal, runtime } = this.reception;
    const scope = abortScope(signal);
    const socket = connect({ host, port, noDelay: true, signal: scope.signal });
    const stream = new SnapStream(timeline, runtime);
    const reader = new MessageReader(MAX_BODY_BYTES.fromServer);
    const patience = setTimeout(() => socket.destroy(new AudioError('io', 'the server does not answer')), PATIENCE_MS);
    let [count, action] = [0, 'cannot connect'];
    let asking: NodeJS.Timeout | undefined;
    const say = (body: SentBody): boolean =>
      socket.write(messageBytes(body, performance.now(), { id: (count++ % 0xffff) + 1 }));
    const ask = (): void => {
      say({ kind: 'time', transitMs: 0 });
      asking = setTimeout(ask, stream.isInStep ? ASK_MS.usual : ASK_MS.first);
    };
    try {
      await once(socket, 'connect');
      action = 'lost the server';
      say({ kind: 'hello', id, hostName: hostname() });
      ask();
      for await (const bytes of socket as AsyncIterable<Buffer>) {
        const receivedMs = performance.now();
        for (const message of reader.read(bytes)) {
          await stream.take(message, receivedMs);
          if (stream.isJoined) patience.refresh();
          this.notice(stream);
        }
      }
      return new AudioError('io', 'the server hung up');
    } catch (error) {
      if (!(error instanceof AudioError) && errorCode(error) === undefined) throw error;
      return ioError(action, error instanceof AggregateError ? error.errors[0] : error);
    } finally {
      clearTimeout(patience);
      clearTimeout(asking);
      stream.close();
      scope.abort();
    }
  }

  private notice({ settings, isJoined, isInStep }: SnapStream): void {
    if (settings) this.factor = factorOf(settings);
    if (!isJoined) return;
    this.hasJoined = true;
    if (!isInStep || this.toldFailure === undefined) return;
    this.toldFailure = undefined;
    this.reception.onWarning('the server is back');
  }
}

export async function receiveSnap(target: string, reception: Reception): Promise<void> {
  const server = parseEndpoint(target, FORM);
  await reception.refuseFeedback({ kind: 'snap', ...server });
  const client = new Client(server, reception);
  let factor: number | undefined;
  const write = (bytes: Uint8Array): Promise<void> =>
    reception.output.write(blend({ bytes, from: factor ?? client.factor, to: (factor = client.factor) }));
  const playout = new Playout({ ...reception, output: { ...reception.output, write } }, TOLERANCE_MS);
  await Promise.all([client.run(playout.timeline), playout.run()]);
}
