// Takes sound streams apart and puts them together again, so that tests can make what no tool at hand will.

import { crc16, crc8 } from '../../dist/lib/codecs/flac/crc';
import { framesIn } from '../../dist/lib/containers/flac/frame';
import { parseHeader } from '../../dist/lib/codecs/mpeg/header';
import { pageCrc, parsePage } from '../../dist/lib/containers/ogg/page';
import { cat, word } from './inputs';

export function mpegFrames(bytes) {
  const frames = [];
  for (let at = 0, header; (header = parseHeader(bytes, at)); at += header.sizeInBytes) {
    frames.push(Buffer.from(bytes.subarray(at, at + header.sizeInBytes)));
  }
  return frames;
}

/** `{ head, frames }`, where the head is the marker and the metadata. */
export function flacParts(bytes) {
  const defaults = { rate: bytes.readUInt32BE(18) >>> 12, bits: ((bytes.readUInt16BE(20) >> 4) & 31) + 1 };
  const offsets = Array.from(framesIn({ bytes, isWhole: true, defaults }), ({ at }) => at);
  const frames = offsets.map((at, i) => Buffer.from(bytes.subarray(at, offsets[i + 1])));
  return { head: Buffer.from(bytes.subarray(0, offsets[0])), frames };
}

/** Adds the CRC-16. */
export const sealedFlacFrame = (body) => cat(body, word(crc16(body, 0, body.length), 2, true));

/** For 16-bit mono at 44.1 kHz. The number is coded as UTF-8 is. */
export function flacFrameHeader(number, frames) {
  const header = cat('\xff\xf8\x79\x08', Buffer.from(String.fromCodePoint(number)), word(frames - 1, 2, true));
  return cat(header, Buffer.of(crc8(header, 0, header.length)));
}

/** A frame that stores 16-bit mono `pcm` as it is. */
export const verbatimFlacFrame = (number, pcm) =>
  sealedFlacFrame(cat(flacFrameHeader(number, pcm.length / 2), '\x02', Buffer.from(pcm).swap16()));

/** Each is `{ flags, granule, serial, sequence, segments, body }`. */
export function oggPages(bytes) {
  const pages = [];
  for (let at = 0; at < bytes.length; at += pages.at(-1).sizeInBytes) pages.push({ ...parsePage(bytes, at) });
  return pages;
}

export function oggPage({ flags = 0, granule = 0, serial = 7, sequence = 0, segments, body }) {
  const page = cat('OggS\0', Buffer.of(flags), word(granule, 8), word(serial), word(sequence), word(0));
  const whole = cat(page, Buffer.of(segments.length), segments, body);
  whole.writeInt32LE(pageCrc(whole), 22);
  return whole;
}

export const oggStream = (pages) => Buffer.concat(pages.map(oggPage));

/** The `segments` and `body` of a page that holds these packets. */
export function laced(packets) {
  const sizes = packets.flatMap(({ length }) => [...new Array(Math.floor(length / 255)).fill(255), length % 255]);
  return { segments: Buffer.from(sizes), body: Buffer.concat(packets) };
}
