// Sends RTP with payload type 10: 16-bit big-endian stereo at 44.1 kHz. Parity and sender reports may go with it.

import { randomBytes, randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { ioError } from '../../base/errors';
import type { Address } from '../../net/endpoint';
import { L16, PORT_OFFSET, RTP_HEADER_BYTES, rtpBytes, senderReportBytes } from '../../net/rtp';
import { ParityEncoder, type Parity } from '../../net/rtp-parity';
import type { Outlet } from './clocked';
import { FRAME_BYTES, framesToMs, MAX_PERIOD_MS, msToFrames } from './device';

/** With IPv6, UDP, RTP and parity headers this is 1,276 bytes, which no link has to fragment. */
const MAX_PACKET_FRAMES = 300;

/** RFC 3550's least interval between reports. */
const REPORT_MS = 5000;

/** With nothing to send for this long, the sound has paused, and its last packets get their parity. */
const PAUSE_MS = 2.5 * MAX_PERIOD_MS;

export class RtpOutlet implements Outlet {
  private link: { socket: Socket; address: string } | undefined;
  private readonly parity: ParityEncoder | undefined;
  private readonly source: number;
  private readonly canonicalName = randomBytes(12).toString('base64');
  private sequence = randomInt(2 ** 16);
  private timestamp = randomInt(2 ** 32);
  private readonly sent = { packets: 0, payloadBytes: 0 };
  /** When the frame at `timestamp` is due. */
  private dueMs = 0;
  private reportedMs = -Infinity;
  private pauseTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly name: string,
    private readonly target: Address & { readonly fec?: true },
  ) {
    this.parity = target.fec && new ParityEncoder();
    // Parity does not carry the source, so GStreamer gives a rebuilt packet 0, and takes any other for a second stream.
    this.source = target.fec ? 0 : randomInt(2 ** 32);
  }

  async open(): Promise<void> {
    if (this.link) return;
    try {
      const { address, family } = await lookup(this.target.host);
      // The socket is not connected, so a receiver that has yet to start is no failure. Errors reach each send.
      const socket = createSocket(family === 6 ? 'udp6' : 'udp4').on('error', () => undefined);
      // Left to the first send, binding would take long enough for an empty buffer to run dry.
      await once(socket.bind(), 'listening');
      this.link = { socket: socket.unref(), address };
    } catch (error) {
      throw ioError(`cannot find the host of ${this.name}`, error);
    }
  }

  async send(bytes: Uint8Array, gapFrames: number, dueMs: number): Promise<void> {
    const frames = bytes.length / FRAME_BYTES;
    const step = Math.ceil(frames / Math.ceil(frames / MAX_PACKET_FRAMES)) * FRAME_BYTES;
    this.timestamp += gapFrames;
    const sends: Promise<void>[] = [];
    for (let at = 0; at < bytes.length; at += step) {
      const packet = this.packet(bytes.subarray(at, at + step), this.sent.packets === 0 || (at === 0 && gapFrames > 0));
      sends.push(this.transmit('media', packet), ...this.transmitParity(this.parity?.add(packet)));
    }
    this.dueMs = dueMs + framesToMs(frames);
    if (this.parity) {
      if (performance.now() - this.reportedMs >= REPORT_MS) sends.push(this.report(false));
      clearTimeout(this.pauseTimer);
      this.pauseTimer = setTimeout(() => void this.pause(), PAUSE_MS).unref();
    }
    await Promise.all(sends);
  }

  async close(): Promise<void> {
    if (this.pauseTimer) await this.pause();
    if (this.link && this.reportedMs > -Infinity) await this.report(true).catch(() => undefined);
    this.reportedMs = -Infinity;
    this.link?.socket.close();
    this.link = undefined;
  }

  private packet(samples: Uint8Array, isMarked: boolean): Buffer {
    const { source, timestamp } = this;
    const packet = rtpBytes(
      { isMarked, payloadType: L16.stereo, sequence: this.sequence++, timestamp, source },
      samples,
    );
    packet.subarray(RTP_HEADER_BYTES).swap16();
    this.timestamp += samples.length / FRAME_BYTES;
    this.sent.packets++;
    this.sent.payloadBytes += samples.length;
    return packet;
  }

  /** A failure here is left for the next sound to meet. */
  private async pause(): Promise<void> {
    clearTimeout(this.pauseTimer);
    this.pauseTimer = undefined;
    await Promise.allSettled(this.transmitParity(this.parity?.unfinished()));
  }

  private report(isLast: boolean): Promise<void> {
    this.reportedMs = performance.now();
    const timestamp = this.timestamp + msToFrames(this.reportedMs - this.dueMs);
    const sender = { source: this.source, name: this.canonicalName, isLast };
    return this.transmit('reports', senderReportBytes({ ...sender, ...this.sent, wallMs: Date.now(), timestamp }));
  }

  private transmitParity(parity: readonly Parity[] = []): Promise<void>[] {
    return parity.map(({ kind, bytes }) => this.transmit(kind, bytes));
  }

  private transmit(kind: keyof typeof PORT_OFFSET, packet: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      const { socket, address } = this.link!;
      socket.send(packet, this.target.port + PORT_OFFSET[kind], address, (error) =>
        error ? reject(ioError(`cannot play on ${this.name}`, error)) : resolve(),
      );
    });
  }
}
