// Walks an MP3 that is nothing but layer 3 frames, without the library under test.

import assert from 'node:assert/strict';

const KBPS = [
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

export function mp3Frames(bytes) {
  const frames = [];
  for (let at = 0; at < bytes.length;) {
    const word = bytes.readUInt32BE(at);
    assert.equal(word >>> 21, 0x7ff, `no frame at byte ${at}`);
    const halvings = [2, NaN, 1, 0][(word >> 19) & 3];
    const rate = [44100, 48000, 32000][(word >> 10) & 3] >> halvings;
    const kbps = KBPS[halvings ? 1 : 0][(word >> 12) & 15];
    const size = Math.floor(((halvings ? 72000 : 144000) * kbps) / rate) + ((word >> 9) & 1);
    assert.ok(at + size <= bytes.length, 'the last frame is cut short');
    frames.push({
      rate,
      kbps,
      crc: !(word & 0x10000),
      mode: ['stereo', 'joint', 'dual', 'mono'][(word >> 6) & 3],
      midSide: Boolean(word & 0x20),
      copyright: Boolean(word & 8),
      original: Boolean(word & 4),
      emphasis: word & 3,
      bytes: bytes.subarray(at, (at += size)),
    });
  }
  return frames;
}

export const valuesOf = (frames, key) => [...new Set(frames.map((frame) => frame[key]))];
