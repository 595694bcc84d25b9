// The receiver's reordering, mending and clock, on a simulated network and in simulated time.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rtpBytes } from '../../dist/lib/net/rtp';
import { ParityEncoder } from '../../dist/lib/net/rtp-parity';
import { Follower } from '../../dist/lib/play/live/follower';
import { RtpStream } from '../../dist/lib/play/live/rtp-stream';
import { SnapStream } from '../../dist/lib/play/live/snap-stream';
import { Timeline } from '../../dist/lib/play/live/timeline';
import { music, randomOf } from '../decode/inputs';
import { assertSameSound, FRAME_BYTES, noise, pcm, RATE, samplesOf, trimSilence } from '../support/sound';

const PACKET_FRAMES = 294;
const PERIOD_MS = 40;
const LATENCY_MS = 500;

/** The datagrams of a sender whose clock is `ppm` fast, and whose counters soon wrap, each with its time. */
function sent(sound, { ppm = 0, fromMs = 1000, source = 0, burstMs = 0, first = -100 } = {}) {
  const parity = new ParityEncoder();
  const datagrams = [];
  let atMs;
  for (let index = 0, frame = 0; frame * FRAME_BYTES < sound.length; index++, frame += PACKET_FRAMES) {
    const payload = Buffer.from(sound.subarray(frame * FRAME_BYTES, (frame + PACKET_FRAMES) * FRAME_BYTES)).swap16();
    const header = { payloadType: 10, sequence: first + index, timestamp: 99 * first + frame, source };
    const bytes = rtpBytes(header, payload);
    atMs = fromMs + Math.max(0, (frame / RATE) * 1000 - burstMs) / (1 + ppm / 1e6);
    datagrams.push({ atMs, bytes }, ...parity.add(bytes).map((each) => ({ ...each, atMs })));
  }
  return [...datagrams, ...parity.unfinished().map((each) => ({ ...each, atMs: atMs + 100 }))];
}

function received(datagrams) {
  const timeline = new Timeline(() => undefined);
  const warnings = [];
  const stream = new RtpStream(timeline, { latencyMs: LATENCY_MS, slackMs: 400, warn: (text) => warnings.push(text) });
  const follower = new Follower(timeline, 4);
  const waiting = datagrams.toSorted((a, b) => a.atMs - b.atMs);
  const pieces = [];
  for (let nowMs = 0, next = 0; next < waiting.length || !timeline.isEmpty; nowMs += PERIOD_MS) {
    for (; waiting[next]?.atMs <= nowMs; next++) {
      const { kind, bytes, atMs } = waiting[next];
      if (kind) stream.addParity(bytes);
      else stream.addMedia(bytes, atMs);
    }
    follower.aim(nowMs + 100);
    pieces.push(follower.take((PERIOD_MS * RATE) / 1000));
  }
  return { heard: trimSilence(Buffer.concat(pieces)), lostFrames: timeline.lostFrames, warnings };
}

const silentFrames = (bytes) => samplesOf(bytes).filter((sample) => sample === 0).length / 2;

test('with 2% of all packets lost at random, under 0.05% of the sound is missing', () => {
  const sound = noise(60);
  const random = randomOf(1);
  const { heard, lostFrames } = received(sent(sound).filter(() => random(100) >= 2));
  assert.equal(heard.length, sound.length);
  assert.equal(lostFrames, silentFrames(heard));
  assert.ok(lostFrames < (0.0005 * sound.length) / FRAME_BYTES, `${lostFrames} frames`);
});

test('any one packet is mended, up to the last', () => {
  const sound = noise(0.22);
  const datagrams = sent(sound);
  for (const lost of datagrams.slice(1)) {
    assertSameSound(received(datagrams.filter((each) => each !== lost)).heard, sound);
  }
});

test('packets that come out of order, twice, or among rubbish play as they were sent', () => {
  const sound = noise(5);
  const random = randomOf(2);
  const datagrams = sent(sound).flatMap((each, index) => [
    { ...each, atMs: each.atMs + (index % 3 === 0 ? 0 : random(150)) },
    { ...each, atMs: each.atMs + 150 + random(900) },
    { ...each, atMs: each.atMs + 1, bytes: Buffer.from(each.bytes).fill(random(128), 0, 12) },
  ]);
  const { heard, lostFrames } = received(datagrams);
  assertSameSound(heard, sound);
  assert.equal(lostFrames, 0);
});

const TONE_SECONDS = 40;
const TURN = (2 * Math.PI * 1000) / RATE;
const TONE = pcm(TONE_SECONDS, (frame) => Math.round(20000 * Math.cos(TURN * frame)));

/** Any three samples of a steady tone cancel in this sum. One frame dropped or doubled would leave about 2800. */
function assertNoClick(samples) {
  let worst = 0;
  for (let at = 40; at < samples.length - 100; at += 2) {
    worst = Math.max(worst, Math.abs(samples[at - 2] + samples[at + 2] - 2 * Math.cos(TURN) * samples[at]));
  }
  assert.ok(worst < 8, `a step of ${worst}`);
}

test("a Snapcast server's clock that is 200 ppm off is followed within a millisecond, on an uneven network", async () => {
  const timeline = new Timeline(() => undefined);
  const stream = new SnapStream(timeline, {});
  const follower = new Follower(timeline, 0.5);
  const random = randomOf(3);
  const serverMs = (ms) => 7e11 + ms * (1 + 200e-6);
  const transitMs = () => 1 + (random(100) / 50) ** 4;
  const take = (body, atMs) => stream.take({ sentMs: serverMs(atMs), body }, atMs + transitMs());
  await take({ kind: 'settings', bufferMs: 1000, latency: 0 }, 0);
  await take({ kind: 'codec', codec: 'pcm', header: music(0).wav }, 0);
  const periodBytes = (PERIOD_MS * RATE * FRAME_BYTES) / 1000;
  const pieces = [];
  for (let nowMs = 0, at = 0; at < TONE.length || !timeline.isEmpty; nowMs += PERIOD_MS, at += periodBytes) {
    for (let count = nowMs === 0 ? 16 : Number(nowMs % 240 === 0); count > 0; count--) {
      await take({ kind: 'time', transitMs: serverMs(nowMs) - (nowMs - transitMs()) }, nowMs);
    }
    await take({ kind: 'chunk', timeMs: serverMs(0) + nowMs, payload: TONE.subarray(at, at + periodBytes) }, nowMs);
    follower.aim(nowMs);
    pieces.push(follower.take(periodBytes / FRAME_BYTES));
  }
  const all = Buffer.concat(pieces);
  const heard = trimSilence(all);
  const endMs = ((all.indexOf(heard.subarray(0, 400)) + heard.length) / FRAME_BYTES / RATE) * 1000;
  const lateMs = serverMs(endMs) - serverMs(0) - (1000 + TONE_SECONDS * 1000);
  assert.ok(Math.abs(lateMs) < 1.4, `the end, with the filter's 0.36 ms, is ${lateMs} ms late`);
  assertNoClick(samplesOf(heard));
});

for (const ppm of [200, -200, 1000]) {
  test(`a clock that is ${ppm} ppm off is followed with no click`, () => {
    const { heard, lostFrames } = received(sent(TONE, { ppm }));
    const samples = samplesOf(heard);
    const behindMs = (samples.length / 2 / RATE - TONE_SECONDS / (1 + ppm / 1e6)) * 1000;
    assert.ok(Math.abs(behindMs) < Math.abs(ppm) / 50 && lostFrames === 0, `${behindMs} ms behind`);
    assertNoClick(samples);
  });
}

test('a sender that starts anew, or opens with a long burst, is heard whole', () => {
  const [first, second] = [noise(2), noise(2, { seed: 2 })];
  for (const options of [{ first: 30000 }, { source: 7 }, { first: 200 }]) {
    const { heard } = received([...sent(first), ...sent(second, { fromMs: 4000, ...options })]);
    assert.ok(heard.includes(first) && heard.includes(second), JSON.stringify(options));
  }
  const burst = sent(first, { burstMs: 1000 });
  assertSameSound(received(burst).heard, first);
});

test('a second sender is named, and does not disturb the first', () => {
  const sound = noise(3);
  const { heard, warnings } = received([
    ...sent(sound),
    ...sent(noise(2, { seed: 2 }), { source: 7, first: 9000, fromMs: 1500 }),
  ]);
  assertSameSound(heard, sound);
  assert.match(warnings.join('\n'), /^two senders use this port[^\n]*$/);
});
