// Our decoders by themselves, on packets that no encoder at hand writes.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AAC_RATES, buildAacConfig, parseAacConfig } from '../../dist/lib/codecs/aac/config';
import * as aac from '../../dist/lib/codecs/aac/decoder';
import { buildCookie, parseCookie } from '../../dist/lib/codecs/alac/cookie';
import * as alac from '../../dist/lib/codecs/alac/decoder';
import * as alacEncoder from '../../dist/lib/codecs/alac/encoder';
import * as libav from '../../dist/lib/codecs/libav/decoder';
import { F32 } from '../../dist/lib/pcm/format';
import { seededRandom, tune, viewAs } from '../support/pcm';
import { randomPackets } from './aac-syntax';
import { damaged, runCodec } from './packets';

const floats = (packets) => viewAs(Float32Array, Buffer.concat(packets));
const energy = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0);
const stereo = (rate, hasShortPackets = false) => ({ objectType: 2, rate, channelConfiguration: 2, hasShortPackets });

test('AAC-LC of every tool, rate and packet length is as libavcodec decodes it', async () => {
  for (const [rateIndex, rate] of AAC_RATES.entries()) {
    for (const frames of [1024, 960]) {
      const config = stereo(rate, frames === 960);
      const packets = randomPackets(14, seededRandom(rate + frames), { rateIndex, frames });
      const stream = { title: 'AAC', decoder: 'aac', rate, channels: 2, setup: buildAacConfig(config) };
      const expected = floats(await runCodec(libav, { stream, format: { ...F32, channels: 2, rate } }, packets));
      const actual = floats(await runCodec(aac, { config, format: { bits: 32 } }, packets));
      assert.deepEqual([actual.length, expected.length], [14 * 2 * frames, 14 * 2 * frames]);
      const error = energy(actual.map((sample, at) => sample - expected[at])) / energy(expected);
      assert.ok(error < 1e-11, `${rate} Hz, ${frames} frames: ${error}`);
    }
  }
});

test('AAC is finite whatever noise or damage it holds, and but for noise a packet depends only on the one before', async () => {
  const random = seededRandom(1);
  const noisy = randomPackets(40, random, { rateIndex: 4, extraBooks: [13, 13] });
  const plain = randomPackets(40, random, { rateIndex: 4 });
  const packets = Array.from({ length: 1500 }, (_, at) =>
    random() < 0.4 ? damaged(noisy[at % 40], random) : plain[at % 40],
  );
  const settings = { config: stereo(44100), format: { bits: 32 } };
  const whole = await runCodec(aac, settings, packets);
  assert.deepEqual(new Set(whole.map(({ length }) => length)), new Set([0, 8192]));
  assert.ok(floats(whole).every(Number.isFinite));
  const isNoiseless = (at) => plain.includes(packets[at]) || whole[at].length === 0;
  const places = [...packets.keys()].slice(1, 400).filter((at) => isNoiseless(at - 1) && isNoiseless(at));
  assert.ok(places.length > 150);
  for (const at of places)
    assert.deepEqual((await runCodec(aac, settings, packets.slice(at - 1, at + 1)))[1], whole[at]);
});

test("AAC's configuration, with each way to state SBR and PS", () => {
  const core = { objectType: 2, rate: 22050, channelConfiguration: 1, hasShortPackets: false };
  const stated = (config) => JSON.parse(JSON.stringify(config));
  for (const [hex, extensions] of [
    ['1388', {}],
    ['138856e500', { sbr: false }],
    ['138856e5a0', { sbr: true, sbrRate: 44100 }],
    ['138856e5a54880', { sbr: true, sbrRate: 44100, ps: true }],
    ['2b8a0800', { sbr: true, sbrRate: 44100 }],
    ['eb8a0800', { sbr: true, sbrRate: 44100, ps: true }],
  ]) {
    const config = parseAacConfig(Buffer.from(hex, 'hex'));
    assert.deepEqual(stated(config), { ...core, ...extensions });
    assert.deepEqual(stated(parseAacConfig(buildAacConfig(config))), stated(config));
  }
  assert.throws(() => parseAacConfig(Buffer.of(0x13)), /cut short/);
});

const COOKIE = {
  packetFrames: 256,
  bits: 16,
  rice: { adaptation: 40, initialMean: 10, maxShift: 14 },
  layout: { channels: 2 },
  rate: 44100,
};

test("ALAC's cookie is found in each of its wrappings", () => {
  for (const wrapping of ['', '\0\0\0\0', '\0\0\0$alac\0\0\0\0', '\0\0\0\ffrmaalac\0\0\0$alac\0\0\0\0']) {
    assert.deepEqual(parseCookie(Buffer.concat([Buffer.from(wrapping), buildCookie(COOKIE)])), COOKIE);
  }
});

test('a damaged ALAC packet harms no other', async () => {
  const random = seededRandom(2);
  const pcm = tune(256);
  const [packet] = await runCodec(alacEncoder, COOKIE, [pcm]);
  const decoded = await runCodec(
    alac,
    COOKIE,
    Array.from({ length: 2000 }, () => [damaged(packet, random), packet]).flat(),
  );
  assert.ok(decoded.every((data, at) => (at % 2 === 1 ? pcm.equals(data) : data.length <= pcm.length)));
  assert.ok(decoded.filter(({ length }) => length === 0).length > 1000);
});
