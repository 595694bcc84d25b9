// Our own loop for stereo FLAC frames, beside libFLAC.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crc16 } from '../../dist/lib/codecs/flac/crc';
import { open } from '../../dist/lib/codecs/flac/libflac-decoder';
import { withStereoDecoder } from '../../dist/lib/codecs/flac/stereo';
import { framesIn } from '../../dist/lib/containers/flac/frame';
import { onePacket, PacketBuffer } from '../../dist/lib/engine/codec';
import { fixture } from '../support/cache';
import { bytesOf, seededRandom, soxFile, tune, viewAs } from '../support/pcm';
import { scratchFile } from '../support/run';

const random = seededRandom(9);
const music = viewAs(Int16Array, tune(9001));

/** Between them: every kind of subframe and of channel assignment, wasted bits, and codes longer than one load. */
const SOUNDS = [
  music,
  music.map((sample, at) => (at % 2 ? music[at - 1] - 3 + (sample & 7) : sample)),
  music.map((sample, at) => (at % 2 ? sample : music[at + 1] / 2 + 40 * random())),
  music.map((sample, at) => (at % 2 ? -7 : sample & ~15)),
  music.map(() => 65536 * random()),
  music.map((_, at) => (at % 701 === 0 ? -32768 : at % 3)),
];
const raw = Buffer.concat(SOUNDS.map(bytesOf));

const byFlac = (options) => (path) => fixture('flac', ['-sc', '--lax', ...options.split(' '), path]);
const ENCODERS = {
  'flac -0': byFlac('-0'),
  'flac -8': byFlac('-8'),
  'order 32 in odd blocks': byFlac('-m -l 32 -b 4097'),
  'tiny blocks': byFlac('-m -l 12 -b 64 -r 4'),
  'the longest blocks': byFlac('-m -b 16384'),
  ffmpeg: (path) => fixture('ffmpeg', ['-v', 'error', '-i', path, '-f', 'flac', '-']),
};

function decoded(codec, frame) {
  const out = new PacketBuffer();
  codec.feed(onePacket(frame), out);
  return out.data;
}

for (const bits of [16, 24]) {
  const settings = { rate: 44100, channels: 2, bits, isUnusual: false };
  // The gain puts the low bits of 24 to use.
  const effect = bits === 24 ? ['vol', 0.9] : [];
  const wav = scratchFile(
    fixture('sox', ['-D', scratchFile(soxFile(raw), '.wav'), '-b', bits, '-t', 'wav', '-', ...effect]),
    '.wav',
  );
  const library = open(settings);
  const alone = withStereoDecoder({ feed() {}, close() {} }, { ...settings, isChecked: true });
  const framesOf = (bytes) => Array.from(framesIn({ bytes, isWhole: true }), ({ at, end }) => bytes.subarray(at, end));

  for (const [name, encode] of Object.entries(ENCODERS)) {
    test(`${bits} bits, ${name}: the loop takes nearly every frame, and agrees with libFLAC`, () => {
      const frames = framesOf(encode(wav));
      const taken = frames.filter((frame) => decoded(alone, frame).length > 0);
      assert.ok(taken.length > 0.9 * frames.length, `${taken.length} of ${frames.length}`);
      for (const frame of taken) assert.ok(decoded(alone, frame).equals(decoded(library, frame)));
    });
  }

  test(`${bits} bits: a changed frame with a true CRC is refused, or decoded as libFLAC does`, () => {
    const frames = framesOf(ENCODERS['tiny blocks'](wav));
    let taken = 0;
    for (let round = 0; round < 8000; round++) {
      const frame = Buffer.from(frames[round % frames.length]);
      frame[8 + Math.floor(random() ** 3 * (frame.length - 10))] ^= 1 << Math.floor(8 * random());
      frame.writeUInt16BE(crc16(frame, 0, frame.length - 2), frame.length - 2);
      const pcm = decoded(alone, frame);
      if (pcm.length > 0 && ++taken) assert.ok(pcm.equals(decoded(library, frame)), `round ${round}`);
    }
    assert.ok(taken > 100 && taken < 7900, `${taken} were taken`);
  });
}
