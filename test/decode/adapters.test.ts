// Each adapter that reaches into a package, driven by itself, so that no other back end can stand in for it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PacketBuffer } from '../../dist/lib/engine/codec';
import * as libflacjs from '../../dist/lib/codecs/flac/libflacjs-decoder';
import * as wasmFlac from '../../dist/lib/codecs/flac/wasm-decoder';
import * as mpg123 from '../../dist/lib/codecs/mpeg/mpg123-decoder';
import * as libopus from '../../dist/lib/codecs/opus/libopus-decoder';
import * as opus from '../../dist/lib/codecs/opus/wasm-decoder';
import * as libvorbis from '../../dist/lib/codecs/vorbis/libvorbis';
import * as vorbis from '../../dist/lib/codecs/vorbis/wasm-decoder';
import { run } from '../support/run';
import { assertClose, assertSame } from './decoding';
import { flacParts, mpegFrames, oggPages } from './framing';
import { byMpg123, byOggdec, byOpusdec, cat, flac, flipped, lame, music, oggenc, opusenc, repeated } from './inputs';

const sound = music(4608, { rate: 48000 });

/** One run of a fresh codec. */
async function decodeWith(adapter, settings, packets) {
  const codec = await adapter.open(settings);
  const out = new PacketBuffer();
  codec.feed({ data: cat(...packets), sizes: packets.map(({ length }) => length) }, out);
  codec.close();
  assert.equal(out.sizes.length, packets.length);
  return out;
}

function oggPackets(bytes) {
  const pages = oggPages(bytes);
  const body = cat(...pages.map((page) => page.body));
  const packets = [];
  let [start, end] = [0, 0];
  for (const size of cat(...pages.map((page) => page.segments))) {
    end += size;
    if (size < 255) packets.push(body.subarray(start, (start = end)));
  }
  return packets;
}

/** Its first granule has short blocks in both channels, of one quadruple each, which ends among its sign bits. */
function frameThatEndsEarly() {
  const field = (value, bits) => value.toString(2).padStart(bits, '0');
  const granule = `${field(5, 12)}${field(0, 9)}${field(180, 8)}${field(0, 4)}1${field(2, 2)}${field(1, 23)}`;
  const sideInfo = `${field(0, 20)}${granule}${granule}`.padEnd(256, '0').match(/.{8}/g);
  return Buffer.concat([cat('\xff\xfb\x94\0'), Buffer.from(sideInfo.map((byte) => parseInt(byte, 2)))], 384);
}

test('libmpg123: a damaged first frame hears nothing of what was in memory', () => {
  const input = repeated(frameThatEndsEarly(), 4);
  // glibc fills what it allocates with the complement of this byte.
  const [a, b] = ['255', '190'].map(
    (byte) => run('mp3dec', ['-o', 'f32'], { input, engine: 'native', env: { MALLOC_PERTURB_: byte } }).stdout,
  );
  assert.ok(a.some((byte) => byte !== 0));
  assertSame(a, b);
});

test('mpg123-decoder: a damaged first frame hears nothing of an earlier run', async () => {
  const settings = { channels: 2, bits: 32 };
  const results = [];
  for (const earlier of [sound, music(4608, { rate: 32000 })]) {
    await decodeWith(mpg123, settings, mpegFrames(lame(earlier, '-t')).slice(0, 3));
    results.push((await decodeWith(mpg123, settings, [frameThatEndsEarly()])).data);
  }
  assert.ok(results[0].some((byte) => byte !== 0));
  assertSame(results[0], results[1]);
});

test('mpg123-decoder: plain and free format, mono and stereo, on one instance', async () => {
  for (const [args, channels] of [
    ['-b 128', 2],
    ['--freeformat -b 96 -m m', 1],
    ['-b 64 -m m', 1],
  ]) {
    const mp3 = lame(sound, `-t ${args}`);
    // At 48 kHz no frame is padded.
    const frames = args.includes('free')
      ? Array.from({ length: mp3.length / 288 }, (_, i) => mp3.subarray(288 * i, 288 * (i + 1)))
      : mpegFrames(mp3);
    assertClose((await decodeWith(mpg123, { channels, bits: 16 }, frames)).data, byMpg123(mp3), 2, args);
  }
});

for (const [name, adapter] of Object.entries({ '@wasm-audio-decoders/flac': wasmFlac, libflacjs })) {
  test(`${name}: exact at each width, and a bad frame costs only itself`, async () => {
    for (const bits of [8, 16, 24]) {
      const source = music(3 * 1152, { bits });
      const { frames } = flacParts(flac(source, '-b 1152'));
      const { data, sizes } = await decodeWith(adapter, source, frames.toSpliced(1, 0, flipped(frames[1], 99)));
      assertSame(data, source.pcm);
      assert.equal(sizes[1], 0);
    }
  });

  test(`${name}: more audio than its heap holds leaks nothing`, async () => {
    const source = { rate: 44100, channels: 2, bits: 16 };
    const { frames } = flacParts(flac(music(16384), '--lax -0 -b 16384'));
    for (let turn = 0; turn < 20; turn++) {
      const { sizes } = await decodeWith(adapter, source, new Array(30).fill(frames[0]));
      assert.deepEqual(new Set(sizes), new Set([4 * 16384]));
    }
  });
}

test('@wasm-audio-decoders/ogg-vorbis: a second run hears nothing of the first, and bad headers are refused', async () => {
  const file = oggenc(sound);
  const [identification, , setup, ...packets] = oggPackets(file);
  const settings = { identification, setup, order: [0, 1], bits: 16 };
  for (let turn = 0; turn < 2; turn++) {
    assertClose((await decodeWith(vorbis, settings, packets)).data.subarray(0, sound.pcm.length), byOggdec(file), 2);
  }
  await assert.rejects(vorbis.open({ ...settings, setup: setup.subarray(0, 999) }), /setup header is not valid/);
});

test('@wasm-audio-decoders/ogg-vorbis: a packet that ends early is not read past its end', async () => {
  const [identification, , setup, ...packets] = oggPackets(oggenc(sound));
  const settings = { identification, setup, order: [0, 1], bits: 16 };
  const halves = packets.map((packet) => packet.subarray(0, packet.length / 2));
  assertClose(
    (await decodeWith(vorbis, settings, halves)).data,
    (await decodeWith(libvorbis, settings, halves)).data,
    1,
  );
});

test('opus-decoder: a second run hears nothing of the first, and a bad packet is empty', async () => {
  const file = opusenc(sound);
  const [head, , ...packets] = oggPackets(file);
  const settings = { streams: 1, coupledStreams: 1, mapping: [0, 1], gain: 1, bits: 16 };
  for (let turn = 0; turn < 2; turn++) {
    const { data, sizes } = await decodeWith(opus, settings, [...packets, cat('\xfd\x01\x02\x03')]);
    assertClose(data.subarray(4 * head.readUInt16LE(10)).subarray(0, sound.pcm.length), byOpusdec(file), 2);
    assert.equal(sizes.at(-1), 0);
  }
});

test('opus-decoder: a stream that changes mode with no overlap decodes as in libopus', async () => {
  const settings = { streams: 1, coupledStreams: 1, mapping: [0, 1], gain: 1, bits: 16 };
  const packetsOf = (args) => oggPackets(opusenc(sound, args)).slice(2);
  const celt = packetsOf('--bitrate 96');
  for (const args of ['--bitrate 6 --framesize 60', '--bitrate 12 --framesize 40', '--bitrate 24']) {
    const speech = packetsOf(`--speech ${args}`);
    assert.ok(speech[0][0] >> 3 < 16, 'it is SILK or hybrid');
    const packets = [...celt, ...speech, ...celt, ...speech];
    const [ours, theirs] = await Promise.all([opus, libopus].map((adapter) => decodeWith(adapter, settings, packets)));
    assertClose(ours.data, theirs.data, 2, args);
  }
});
