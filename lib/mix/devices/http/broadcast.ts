import type { ServerResponse } from 'node:http';
import { Condition } from '../../../base/condition';
import { unsupported } from '../../../base/errors';
import type { Runtime } from '../../../engine/backend';
import type { IcyWriter } from '../../../net/icy';
import { frameBytes, NO_BYTES, type Block, type PcmFormat } from '../../../pcm/format';
import { NO_TAGS } from '../../../tags/tags';
import type { StreamFormat } from './formats';

/** A listener or an encoder may fall behind by as many bytes as this much of the mix has. */
const MAX_BACKLOG_SECONDS = 5;
const LEAST_BACKLOG_BYTES = 64 * 1024;

export interface Listener {
  readonly response: ServerResponse;
  /** For one that asked for titles. */
  readonly icy: IcyWriter | undefined;
}

/** One encoder, and all who listen to it. They are sent the same bytes, so the slowest holds up nobody. */
export class Broadcast {
  readonly listeners = new Set<Listener>();
  private readonly maxBacklogBytes: number;
  private readonly queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private readonly change = new Condition();
  private hasEnded = false;
  private headers = NO_BYTES;
  private title = '';

  constructor(
    private readonly stream: StreamFormat,
    private readonly format: PcmFormat,
  ) {
    this.maxBacklogBytes = Math.max(LEAST_BACKLOG_BYTES, MAX_BACKLOG_SECONDS * format.rate * frameBytes(format));
  }

  /** Encodes until `end`. */
  async run(runtime: Runtime): Promise<void> {
    const encoder = await this.stream.encoder(this.format.rate);
    for await (const output of encoder(this.blocks(), { runtime, tags: NO_TAGS, rewritable: false })) {
      const piece = Buffer.from(output);
      const headerBytes = this.stream.headerBytes(piece);
      if (headerBytes > 0) this.headers = Buffer.concat([this.headers, piece.subarray(0, headerBytes)]);
      for (const listener of this.listeners) this.send(listener, piece);
    }
  }

  add(listener: Listener): void {
    this.listeners.add(listener);
    this.send(listener, this.headers);
  }

  feed(bytes: Uint8Array, title: string): void {
    this.title = title;
    this.queue.push(bytes);
    this.queuedBytes += bytes.length;
    this.change.notify();
  }

  end(): void {
    this.hasEnded = true;
    this.change.notify();
  }

  private async *blocks(): AsyncGenerator<Block> {
    const { format, queue } = this;
    yield { format, data: NO_BYTES };
    for (;;) {
      await this.change.until(() => queue.length > 0 || this.hasEnded);
      if (this.queuedBytes > this.maxBacklogBytes) throw unsupported('the encoder cannot keep up with the mix');
      const data = queue.shift();
      if (!data) return;
      this.queuedBytes -= data.length;
      yield { format, data };
    }
  }

  private send({ response, icy }: Listener, piece: Buffer): void {
    if (response.writableLength > this.maxBacklogBytes) response.destroy();
    else if (piece.length > 0) for (const part of icy?.withTitle(piece, this.title) ?? [piece]) response.write(part);
  }
}
