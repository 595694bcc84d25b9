// Raw PCM in the default format to play, and ways to judge what was heard.

import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

export const RATE = 44100;
export const FRAME_BYTES = 4;

/** Only a guard against a hang: no test judges speed. */
const GUARD_MS = 60_000;

/** Waits until `condition` gives something true, and returns that. */
export async function until(what, condition) {
  const deadline = Date.now() + GUARD_MS;
  for (;;) {
    const begunAt = Date.now();
    const value = await condition();
    if (value) return value;
    assert.ok(Date.now() < deadline, `gave up waiting until ${what}`);
    // A costly check must leave time to take in what it waits for.
    await sleep(Math.max(10, Date.now() - begunAt));
  }
}

/** `sample(frame, channel)` gives each value. */
export function pcm(seconds, sample) {
  const samples = new Int16Array(Math.round(seconds * RATE) * 2);
  for (let i = 0; i < samples.length; i++) samples[i] = sample(i >> 1, i & 1);
  return Buffer.from(samples.buffer);
}

/** Seeded noise with no zero sample, so that silence around it or inside it stands out. `only` leaves one channel. */
export function noise(seconds, { seed = 1, peak = 30000, only = undefined } = {}) {
  let state = seed;
  return pcm(seconds, (_, channel) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (only ?? channel) === channel ? ((state >>> 8) % (2 * peak + 1)) - peak || 1 : 0;
  });
}

export const samplesOf = (bytes) => new Int16Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 1);

/** Without the silent frames at either end. */
export function trimSilence(bytes) {
  let [first, last] = [0, bytes.length - 1];
  while (first <= last && bytes[first] === 0) first++;
  while (first <= last && bytes[last] === 0) last--;
  if (first > last) return bytes.subarray(0, 0);
  return bytes.subarray(first - (first % FRAME_BYTES), last - (last % FRAME_BYTES) + FRAME_BYTES);
}

/** The same sound with the other channel silenced. */
export const channelOf = (bytes, kept) =>
  Buffer.from(samplesOf(bytes).map((value, i) => ((i & 1) === kept ? value : 0)).buffer);

/** Without any silent frame. */
export const withoutSilence = (bytes) =>
  Buffer.from(new Int32Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 2).filter((frame) => frame).buffer);

export function assertSameSound(actual, expected) {
  if (actual.equals(expected)) return;
  const at = expected.findIndex((byte, i) => byte !== actual[i]);
  const frames = (bytes) => bytes.length / FRAME_BYTES;
  assert.fail(
    `${frames(actual)} frames for ${frames(expected)}; the first to differ is ${Math.floor(at / FRAME_BYTES)}`,
  );
}
