// Takes the first audio stream out of an MPEG transport stream (ISO/IEC 13818-1), as the bytes of ADTS, MP3 or AC-3.

import { malformed, protectedByDrm, unsupported } from '../../base/errors';
import type { ByteSource } from '../../io/source';

const PACKET_BYTES = 188;
const SYNC_BYTE = 0x47;
const PAT_PID = 0;
const [PAT_TABLE, PMT_TABLE] = [0, 2];
const CRC_BYTES = 4;

/** The start code, stream id, length, two bytes of flags, and the length of the rest of the header. */
const PES_FIXED_BYTES = 9;

/** MPEG-1 and MPEG-2 audio, ADTS, AC-3 and E-AC-3: each frames itself, so its bytes alone are a file. */
const AUDIO_TYPES = [0x03, 0x04, 0x0f, 0x81, 0x87];
const LATM_TYPE = 0x11;
const SAMPLE_AES_TYPES = [0xc1, 0xc2, 0xcf];

export async function isTransportStream(source: ByteSource): Promise<boolean> {
  const head = await source.peek(PACKET_BYTES + 1);
  return head.length >= PACKET_BYTES && head[0] === SYNC_BYTE && (head[PACKET_BYTES] ?? SYNC_BYTE) === SYNC_BYTE;
}

const pidAt = (bytes: Buffer, at: number): number => bytes.readUInt16BE(at) & 0x1fff;
const lengthAt = (bytes: Buffer, at: number): number => bytes.readUInt16BE(at) & 0xfff;

/** After 8 bytes of header: a program number and a PID for each program. Program 0 is the network's table. */
function programMapPid(section: Buffer): number | undefined {
  for (let at = 8; at + 4 <= section.length; at += 4) if (section.readUInt16BE(at) !== 0) return pidAt(section, at + 2);
  return undefined;
}

/** After 12 bytes of header and the program's descriptors: a type, a PID and descriptors for each stream. */
function audioPid(section: Buffer): number {
  const types: number[] = [];
  for (let at = 12 + lengthAt(section, 10); at + 5 <= section.length; at += 5 + lengthAt(section, at + 3)) {
    if (AUDIO_TYPES.includes(section[at]!)) return pidAt(section, at + 1);
    types.push(section[at]!);
  }
  if (types.some((type) => SAMPLE_AES_TYPES.includes(type))) throw protectedByDrm();
  if (types.includes(LATM_TYPE)) throw unsupported('the transport stream holds AAC as LATM, and only ADTS is read');
  throw unsupported('the transport stream holds no AAC, MPEG or AC-3 audio');
}

/** It keeps its place from one source to the next, since a stream may be cut into segments at any packet. */
export class AudioStreamReader {
  private mapPid: number | undefined;
  private audioPid: number | undefined;
  /** The part of a table that has come so far. A table's length has 12 bits, which bounds it. */
  private table: { readonly pid: number; readonly bytes: Buffer } | undefined;
  /** The start of an audio PES packet, until its header is whole. */
  private pesHead: Buffer | undefined;
  private hasPes = false;

  /** Bytes that are not packets are passed over, and fail it at the end. */
  async *read(source: ByteSource): AsyncGenerator<Buffer, void> {
    let strayBytes = 0;
    while (await source.fill(PACKET_BYTES)) {
      const { window } = source;
      const parts: Buffer[] = [];
      let at = 0;
      while (at + PACKET_BYTES <= window.length) {
        const isPacket = window[at] === SYNC_BYTE;
        const audio = isPacket ? this.audioIn(window.subarray(at, at + PACKET_BYTES)) : undefined;
        if (audio) parts.push(audio);
        if (!isPacket) strayBytes++;
        at += isPacket ? PACKET_BYTES : 1;
      }
      source.consume(at);
      if (parts.length > 0) yield Buffer.concat(parts);
    }
    strayBytes += source.buffered;
    if (strayBytes > 0) throw malformed(`${strayBytes} bytes of the transport stream are not in whole packets`);
  }

  /** The header is: sync 8, error 1, unit start 1, priority 1, PID 13, scrambling 2, adaptation 1, payload 1, count 4. */
  private audioIn(packet: Buffer): Buffer | undefined {
    const pid = pidAt(packet, 1);
    const flags = packet[3]!;
    const isStart = (packet[1]! & 0x40) !== 0;
    if (!(flags & 0x10)) return undefined;
    const payload = packet.subarray(flags & 0x20 ? 5 + packet[4]! : 4);
    if (pid === PAT_PID || pid === this.mapPid) this.addToTable(pid, payload, isStart);
    else if (pid === this.audioPid) {
      if (flags & 0xc0) throw protectedByDrm();
      return this.withoutPesHeader(payload, isStart);
    }
    return undefined;
  }

  private withoutPesHeader(payload: Buffer, isStart: boolean): Buffer | undefined {
    this.hasPes ||= isStart;
    if (!isStart && !this.pesHead) return this.hasPes ? payload : undefined;
    const bytes = isStart ? payload : Buffer.concat([this.pesHead!, payload]);
    const headerBytes = PES_FIXED_BYTES + (bytes[PES_FIXED_BYTES - 1] ?? 0);
    this.pesHead = bytes.length < headerBytes ? Buffer.from(bytes) : undefined;
    return bytes.subarray(headerBytes);
  }

  /** A packet that starts a table begins with the count of bytes before it. */
  private addToTable(pid: number, payload: Buffer, isStart: boolean): void {
    if (!isStart && this.table?.pid !== pid) return;
    const bytes = Buffer.concat(isStart ? [payload.subarray(1 + (payload[0] ?? 0))] : [this.table!.bytes, payload]);
    const sizeInBytes = bytes.length < 3 ? Infinity : 3 + lengthAt(bytes, 1);
    this.table = bytes.length < sizeInBytes ? { pid, bytes } : undefined;
    if (this.table || sizeInBytes < 12 + CRC_BYTES) return;
    const section = bytes.subarray(0, sizeInBytes - CRC_BYTES);
    if (pid === PAT_PID && section[0] === PAT_TABLE) this.mapPid = programMapPid(section);
    else if (pid !== PAT_PID && section[0] === PMT_TABLE) this.audioPid = audioPid(section);
  }
}
