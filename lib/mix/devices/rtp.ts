// RTP (RFC 3550) with payload type 10 of RFC 3551: 16-bit big-endian stereo at 44.1 kHz.

import { randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { ioError } from '../../base/errors';
import type { Outlet } from './clocked';
import { FRAME_BYTES } from './device';

const HEADER_BYTES = 12;
const VERSION_2 = 0x80;
const PAYLOAD_L16_STEREO = 10;
/** Marks the first packet after a silence. */
const MARKER = 0x80;

/** With IPv6, UDP and RTP headers this is 1,260 bytes, which no link has to fragment. */
const MAX_PACKET_FRAMES = 300;

export class RtpOutlet implements Outlet {
  private link: { socket: Socket; address: string } | undefined;
  private readonly source = randomInt(2 ** 32);
  private sequence = randomInt(2 ** 16);
  private timestamp = randomInt(2 ** 32);
  private started = false;

  constructor(
    private readonly name: string,
    private readonly host: string,
    private readonly port: number,
  ) {}

  async open(): Promise<void> {
    if (this.link) return;
    try {
      const { address, family } = await lookup(this.host);
      // The socket is not connected, so a receiver that has yet to start is no failure. Errors reach each send.
      const socket = createSocket(family === 6 ? 'udp6' : 'udp4').on('error', () => undefined);
      this.link = { socket: socket.unref(), address };
    } catch (error) {
      throw ioError(`cannot find the host of ${this.name}`, error);
    }
  }

  async send(bytes: Uint8Array, gapFrames: number): Promise<void> {
    const frames = bytes.length / FRAME_BYTES;
    const step = Math.ceil(frames / Math.ceil(frames / MAX_PACKET_FRAMES)) * FRAME_BYTES;
    this.timestamp = (this.timestamp + gapFrames) % 2 ** 32;
    const sends: Promise<void>[] = [];
    for (let at = 0; at < bytes.length; at += step) {
      sends.push(
        this.transmit(this.packet(bytes.subarray(at, at + step), !this.started || (at === 0 && gapFrames > 0))),
      );
      this.started = true;
    }
    await Promise.all(sends);
  }

  close(): Promise<void> {
    this.link?.socket.close();
    this.link = undefined;
    return Promise.resolve();
  }

  private packet(samples: Uint8Array, marked: boolean): Buffer {
    const packet = Buffer.allocUnsafe(HEADER_BYTES + samples.length);
    packet[0] = VERSION_2;
    packet[1] = PAYLOAD_L16_STEREO | (marked ? MARKER : 0);
    packet.writeUInt16BE(this.sequence, 2);
    packet.writeUInt32BE(this.timestamp, 4);
    packet.writeUInt32BE(this.source, 8);
    packet.set(samples, HEADER_BYTES);
    packet.subarray(HEADER_BYTES).swap16();
    this.sequence = (this.sequence + 1) % 2 ** 16;
    this.timestamp = (this.timestamp + samples.length / FRAME_BYTES) % 2 ** 32;
    return packet;
  }

  private transmit(packet: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      const { socket, address } = this.link!;
      socket.send(packet, this.port, address, (error) =>
        error ? reject(ioError(`cannot play on ${this.name}`, error)) : resolve(),
      );
    });
  }
}
