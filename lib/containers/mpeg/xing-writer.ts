// Makes the Xing frame, with LAME's extension. LAME can write one itself, but not at low bitrates, nor in its ports.

import { sealFrame } from '../../codecs/mpeg/crc';
import type { Mp3Encoding } from '../../codecs/mpeg/encoders';
import {
  DECODER_DELAY,
  enlarged,
  PADDING_BIT,
  parseHeaderWord,
  withLeastBitrate,
  type Header,
} from '../../codecs/mpeg/header';
import { DELAY_OFFSET, FLAG, TOC_BYTES, xingOffset } from './xing';

const XING_BYTES = 16 + TOC_BYTES + 4;
const EXTENSION_BYTES = 36;

/** Readers trust the delay and padding only after a name that they know. */
const ENCODER_NAME = 'LAME3.100';
const METHOD = { cbr: 1, abr: 2, vbr: 4 } as const;
const STEREO_MODE = { mono: 0, stereo: 1, joint: 3, force: 4 } as const;

/** Offsets kept for the table of contents. When there are this many, every other one is dropped. */
const MAX_MARKS = 1024;

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (-(crc & 1) & 0xa001);
  return crc;
});

/** The extension's CRC-16 is least significant bit first, unlike a frame's. */
function extendCrc(crc: number, bytes: Uint8Array): number {
  for (let i = 0; i < bytes.length; i++) crc = (crc >> 8) ^ CRC_TABLE[(crc ^ bytes[i]!) & 0xff]!;
  return crc;
}

export class XingWriter {
  private readonly header: Header;
  private frameCount = 0;
  private sizeInBytes: number;
  private audioCrc = 0;
  private marks: number[] = [];
  private framesPerMark = 1;

  /** The frame is like the stream's `first`, at the constant bitrate if that holds it, and else the least that does. */
  constructor(
    first: Header,
    private readonly delay: number,
    private readonly settings?: Mp3Encoding,
  ) {
    const unpadded = parseHeaderWord(first.word & ~PADDING_BIT)!;
    const least = settings?.bitrate.kind === 'cbr' ? unpadded : withLeastBitrate(unpadded);
    this.header = enlarged(least, xingOffset(first) + XING_BYTES + EXTENSION_BYTES);
    this.sizeInBytes = this.header.sizeInBytes;
  }

  add(bytes: Uint8Array): void {
    if (this.frameCount++ % this.framesPerMark === 0 && this.marks.push(this.sizeInBytes) === MAX_MARKS) {
      this.marks = this.marks.filter((_, index) => index % 2 === 0);
      this.framesPerMark *= 2;
    }
    this.sizeInBytes += bytes.length;
    this.audioCrc = extendCrc(this.audioCrc, bytes);
  }

  /** Before any frame is added. Where `audioFrames` is Infinity it states no length, as befits a file that is never finished. */
  provisionalFrame(audioFrames: number): Buffer {
    if (audioFrames === Infinity) return this.frame(0, 0);
    return this.frame(Math.ceil((this.delay + audioFrames) / this.header.frames), audioFrames);
  }

  finalFrame(audioFrames: number): Buffer {
    return this.frame(this.frameCount, audioFrames);
  }

  private frame(frameCount: number, audioFrames: number): Buffer {
    const { header, marks } = this;
    const { bitrate, effort = 3 } = this.settings ?? {};
    const sizeInBytes = this.frameCount > 0 && this.sizeInBytes < 2 ** 32 ? this.sizeInBytes : 0;
    const frame = Buffer.alloc(header.sizeInBytes);
    frame.writeInt32BE(header.word);
    let at = xingOffset(header);
    at += frame.write(bitrate?.kind === 'cbr' ? 'Info' : 'Xing', at, 'latin1');
    at = frame.writeUInt32BE(FLAG.frames | FLAG.bytes | FLAG.toc | FLAG.quality, at);
    at = frame.writeUInt32BE(frameCount, at);
    at = frame.writeUInt32BE(sizeInBytes, at);
    for (let percent = 0; percent < TOC_BYTES; percent++) {
      const mark = marks[Math.floor((frameCount * percent) / TOC_BYTES / this.framesPerMark)];
      frame[at++] = 256 * (percent > 0 && mark ? mark / this.sizeInBytes : percent / TOC_BYTES);
    }
    const vbrQuality = Math.floor(bitrate?.kind === 'vbr' ? bitrate.quality : 4);
    at = frame.writeUInt32BE(Math.max(0, 100 - 10 * vbrQuality - effort), at);
    this.writeExtension(frame.subarray(at), sizeInBytes, frameCount * header.frames - audioFrames);
    sealFrame(frame, header);
    const crcAt = at + EXTENSION_BYTES - 2;
    frame.writeUInt16BE(extendCrc(0, frame.subarray(0, crcAt)), crcAt);
    return frame;
  }

  /** Name 9, method 1, low-pass 1, ReplayGain 8, flags 1, bitrate 1, delay and padding 3, source 1, gain 1, preset 2, size 4, CRCs. */
  private writeExtension(extension: Buffer, sizeInBytes: number, addedFrames: number): void {
    const delay = this.delay - DECODER_DELAY;
    extension.write(ENCODER_NAME, 'latin1');
    extension.writeUIntBE((delay << 12) | Math.max(0, Math.min(0xfff, addedFrames - delay)), DELAY_OFFSET, 3);
    extension.writeUInt32BE(sizeInBytes, 28);
    extension.writeUInt16BE(this.audioCrc, 32);
    if (!this.settings) return;
    const { bitrate, mode, format } = this.settings;
    const sourceRate = format.rate <= 32000 ? 0 : format.rate <= 44100 ? 1 : format.rate <= 48000 ? 2 : 3;
    extension[9] = METHOD[bitrate.kind];
    extension[20] = Math.min(255, bitrate.kind === 'vbr' ? (bitrate.least ?? 0) : bitrate.kbps);
    extension[24] = (sourceRate << 6) | (STEREO_MODE[mode] << 2);
  }
}
