// A Snapcast server: it sends each client the sound with the time at which to play it, and answers what time it is.

import { createServer, type Server, type Socket } from 'node:net';
import { listen } from '../../../net/listen';
import { AudioError } from '../../../base/errors';
import type { Runtime } from '../../../engine/backend';
import type { File } from '../../../fs/tree';
import type { Address } from '../../../net/endpoint';
import { MAX_BODY_BYTES, messageBytes, MessageReader, type Message, type SentBody } from '../../../net/snapcast';
import { frameBytes, type PcmFormat } from '../../../pcm/format';
import type { Outlet } from '../clocked';
import { msToFrames, type Source } from '../device';
import { Chunker } from './chunker';
import { FLAC, PCM, type SnapCodec } from './encoders';
import { asWord, Rooms, type Member, type RoomSettings } from './rooms';

const DEFAULT_LATENCY_MS = 1000;
const MAX_CLIENTS = 256;

/** A client asks the time every second. One that is silent for this long has gone. */
const PATIENCE_MS = 10_000;

/** What a client may hold beyond the buffer, by its latency and its own card's. */
const MARGIN_MS = 1000;

/**
 * The server's clock runs as `performance.now()` does, but goes on from where the last server's was: a client that comes
 * back still trusts its old readings for minutes. It is kept well inside the protocol's 31 bits of seconds.
 */
const CLOCK_OFFSET_MS = performance.timeOrigin % (2 ** 30 * 1000);
const clockMs = (): number => performance.now() + CLOCK_OFFSET_MS;

export interface SnapOptions extends Address {
  readonly pcm?: true;
  readonly buffer?: number;
}

export class SnapOutlet implements Outlet {
  readonly format: PcmFormat;
  readonly latencyMs: number;
  readonly files: readonly File[];
  private readonly codec: SnapCodec;
  private readonly rooms: Rooms;
  private running: { server: Server; chunker: Chunker } | undefined;
  /** Every connection, with its member once it has said hello. */
  private readonly clients = new Map<Socket, Member | undefined>();
  /** Chunks that are yet to be written. Those of one turn go out together, as a write costs more than its bytes. */
  private unsent: Buffer[] = [];

  constructor(
    private readonly name: string,
    private readonly options: SnapOptions,
    private readonly source: Source,
    private readonly runtime: Runtime,
  ) {
    this.codec = options.pcm ? PCM : FLAC;
    this.format = this.codec.formatFor(source.format);
    this.latencyMs = options.buffer ?? DEFAULT_LATENCY_MS;
    this.rooms = Rooms.of(source);
    this.files = [this.rooms.file];
  }

  async open(): Promise<void> {
    if (this.running) return;
    const encoder = await this.codec.open(this.format, this.runtime);
    const server = createServer({ noDelay: true }, (socket) => this.accept(socket, encoder.header));
    server.maxConnections = MAX_CLIENTS;
    await listen(server, this.options, this.name).catch((error: unknown) => {
      encoder.close();
      throw error;
    });
    const chunker = new Chunker(encoder, this.format, this.latencyMs + MARGIN_MS, ({ payload, dueMs }) => {
      const message = messageBytes({ kind: 'chunk', timeMs: dueMs + CLOCK_OFFSET_MS, payload }, clockMs());
      if (this.unsent.push(message) === 1) queueMicrotask(() => this.broadcast());
    });
    this.running = { server, chunker };
  }

  send(bytes: Uint8Array, gapFrames: number, dueMs: number): Promise<void> {
    if (this.clients.size > 0) this.running!.chunker.add(bytes, gapFrames > 0, dueMs);
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.running?.chunker.close();
    this.running?.server.close();
    this.running = undefined;
    for (const socket of this.clients.keys()) socket.destroy();
    return Promise.resolve();
  }

  private broadcast(): void {
    const bytes = Buffer.concat(this.unsent);
    this.unsent = [];
    for (const [socket, member] of this.clients) if (member) this.write(socket, bytes);
  }

  /** What has waited longer than the buffer would be too late to play, so that client is better off starting anew. */
  private write(socket: Socket, bytes: Buffer): void {
    const limit = msToFrames(this.latencyMs + 2 * MARGIN_MS, this.format.rate) * frameBytes(this.format);
    if (socket.writableLength > Math.max(limit, MAX_BODY_BYTES.fromClient)) this.hangUp(socket, 'it cannot keep up');
    else socket.write(bytes);
  }

  /** Only a room is worth a warning, and not whatever else finds the port. */
  private hangUp(socket: Socket, cause: string): void {
    const member = this.clients.get(socket);
    if (member && !socket.destroyed) this.source.warn(`${this.name}: hung up on ${member.id}: ${cause}`);
    socket.destroy();
  }

  private accept(socket: Socket, header: Buffer): void {
    const reader = new MessageReader(MAX_BODY_BYTES.fromClient);
    const timer = setTimeout(() => this.hangUp(socket, 'it has gone silent'), PATIENCE_MS).unref();
    this.clients.set(socket, undefined);
    socket.on('data', (bytes) => {
      const receivedMs = clockMs();
      try {
        for (const message of reader.read(bytes)) {
          this.obey(socket, message, receivedMs, header);
          if (this.clients.get(socket)) timer.refresh();
        }
      } catch (error) {
        if (!(error instanceof AudioError)) throw error;
        this.hangUp(socket, error.message);
      }
    });
    // A close follows every error.
    socket.on('error', () => undefined);
    socket.on('close', () => {
      const member = this.clients.get(socket);
      if (member) this.rooms.leave(member);
      this.clients.delete(socket);
      clearTimeout(timer);
    });
  }

  private obey(socket: Socket, { id, sentMs, body }: Message, receivedMs: number, header: Buffer): void {
    const say = (sent: SentBody, answers = 0): void => this.write(socket, messageBytes(sent, clockMs(), { answers }));
    const known = this.clients.get(socket);
    if (body.kind === 'time') {
      say({ kind: 'time', transitMs: receivedMs - sentMs }, id);
    } else if (body.kind === 'clientInfo' && known) {
      this.rooms.change(known.id, { volume: body.volume, muted: body.muted }, known);
    } else if (body.kind === 'hello' && !known) {
      const bufferMs = this.latencyMs;
      const tell = (settings: RoomSettings, answers = 0): void =>
        say({ kind: 'settings', ...settings, bufferMs }, answers);
      const address = socket.remoteAddress ?? '-';
      const member = { id: asWord(body.id), hostName: asWord(body.hostName), address, bufferMs, tell };
      this.clients.set(socket, member);
      this.rooms.join(member);
      tell(this.rooms.settingsOf(member.id), id);
      say({ kind: 'codec', codec: this.codec.name, header });
    }
  }
}
