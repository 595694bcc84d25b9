// The player under a queue that is edited as it plays. Its output has no clock: it takes sound as far as a test lets it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { Player } from '../../dist/lib/play/player';
import { operandEntry } from '../../dist/lib/play/targets';
import { ours, scratchFile } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, pcm, RATE, samplesOf, until } from '../support/sound';
import { blip, blips, folderOf, serve, wav } from './setting';

const entryOf = (name, sound, options = {}) => ({ ...operandEntry(scratchFile(wav(sound, options))), name, sound });
const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name, seed) => entryOf(name, noise(1, { seed })));
const missing = { ...operandEntry('/no/such.wav'), name: 'missing' };
const soundOf = (...entries) => Buffer.concat(entries.map(({ sound }) => sound));
const bytesIn = (seconds) => Math.round(seconds * RATE) * FRAME_BYTES;

function rig(t, list, { delaySeconds = 0, queue = {} } = {}) {
  let written = Buffer.alloc(0);
  let delayBytes = 0;
  let limitBytes = 0;
  let resume;
  const events = [];
  const output = {
    bufferFrames: 0,
    async write(bytes) {
      written = Buffer.concat([written, bytes]);
      delayBytes = Math.min(delayBytes + bytes.length, bytesIn(delaySeconds));
      await (written.length >= limitBytes ? new Promise((resolve) => (resume = resolve)) : nextTurn());
      resume = undefined;
    },
    delayFrames: () => delayBytes / FRAME_BYTES,
    drain: async () => void (delayBytes = 0),
    async drop() {
      written = written.subarray(0, written.length - delayBytes);
      delayBytes = 0;
      resume?.();
    },
    release: async () => void events.push('released'),
  };
  const player = new Player(
    {
      after: (entry) => list[list.indexOf(entry) + 1],
      expand(entry, children) {
        list.splice(list.indexOf(entry), 1, ...children);
        player.queueChanged();
        return children[0];
      },
      ...queue,
    },
    {
      onStart: ({ name }) => events.push(`start ${name}`),
      onEnd: ({ name }, outcome) => events.push(`${outcome} ${name}`),
      onFailure: (_, error) => events.push(error.message),
      onIdle: (error) => events.push(error?.message ?? 'idle'),
    },
    { acquire: async () => output, refuseFeedback: async () => undefined, close: async () => undefined },
    {},
  );
  t.after(() => player.close());
  const allow = (bytes) => {
    limitBytes = bytes;
    resume?.();
  };
  return {
    player,
    events,
    output,
    hear: (seconds) => void (delayBytes -= bytesIn(seconds)),
    async playTo(seconds) {
      allow(bytesIn(seconds));
      await until('it has been written', () => resume && written.length >= limitBytes);
    },
    async finish() {
      allow(Infinity);
      await until('it is idle', () => events.at(-1) === 'released');
      return written;
    },
  };
}

const told = (...names) => [...names.flatMap((name) => [`start ${name}`, `played ${name}`]), 'idle', 'released'];

test('any edit of what is ahead leaves the sounding track whole, and joins what follows it', async (t) => {
  const property = async (before, after, seconds) => {
    const list = [a, ...before];
    const { player, playTo, finish, events } = rig(t, list);
    player.playFrom(a);
    await playTo(seconds);
    list.splice(1, Infinity, ...after);
    player.queueChanged();
    assertSameSound(await finish(), soundOf(...list));
    assert.deepEqual(events, told(...list.map(({ name }) => name)));
  };
  const some = fc.shuffledSubarray([b, c, d]);
  await fc.assert(fc.asyncProperty(some, some, fc.constantFrom(0.01, 0.5, 0.95), property), { seed: 1, numRuns: 20 });
});

test('an edit opens again only what no longer follows', async (t) => {
  const opened = [];
  const counted = [a, b, c, d].map((entry) => ({ ...entry, locate: () => (opened.push(entry.name), entry.locate()) }));
  const { player, playTo, finish } = rig(t, counted);
  player.playFrom(counted[0]);
  await playTo(0.5);
  await until('all is open', () => opened.length === 4);
  player.queueChanged();
  counted.splice(2, 1);
  player.queueChanged();
  assertSameSound(await finish(), soundOf(a, b, d));
  assert.equal(opened.join(''), 'abcdd');
});

test('a resampled track keeps its end when the stalled entry after it is removed', async (t) => {
  const first = entryOf('first', noise(1, { peak: 9000 }), { rate: 48000 });
  let isAsked = false;
  const stalled = operandEntry(await serve(t, { '/': () => (isAsked = true) }));
  const list = [first, stalled, b];
  const { player, playTo, finish } = rig(t, list);
  player.playFrom(first);
  await playTo(0.2);
  await until('the server is asked', () => isAsked);
  list.splice(1, 1);
  player.queueChanged();
  const resampled = ours('pcmconv', ['-i', 'r48000'], { input: first.sound });
  assertSameSound(await finish(), Buffer.concat([resampled, b.sound]));
});

test('the end of a resampled track is told though the next is slow to come, and no frame is lost', async (t) => {
  const whole = noise(0.4, { peak: 9000 });
  const first = entryOf('first', whole.subarray(0, bytesIn(0.2)), { rate: 48000 });
  let held;
  const slow = operandEntry(await serve(t, { '/': (response) => (held = response) }));
  const { player, finish, events } = rig(t, [first, slow]);
  player.playFrom(first);
  const finished = finish();
  await until('its end is told', () => held && events.includes('played first'));
  held.end(wav(whole.subarray(bytesIn(0.2)), { rate: 48000 }));
  assertSameSound(await finished, ours('pcmconv', ['-i', 'r48000'], { input: whole }));
});

test('starts, ends and failures are told when heard, and an entry already in the output can still be removed', async (t) => {
  const list = [a, missing, b, c];
  const { player, playTo, hear, finish, events } = rig(t, list, { delaySeconds: 0.5 });
  player.playFrom(a);
  await playTo(1.4);
  assert.deepEqual([player.status().entry, events], [a, ['start a']]);
  await playTo(2.2);
  assert.equal(player.status().entry, b);
  assert.match(events.join(), /^start a,played a,cannot open: no such file[^,]*,failed missing,start b$/);
  list.splice(3, 1, d);
  player.queueChanged();
  const finished = finish();
  await nextTurn();
  hear(0.3);
  assertSameSound(await finished, soundOf(a, b, d));
  assert.deepEqual(events.slice(4), told('b', 'd'));
});

test('a folder and a playlist give way to their entries', async (t) => {
  const folder = folderOf({ 'x/1.wav': 1, 'x/2.wav': 2, 'l.m3u': 'x\nx/1.wav' });
  const list = [a, operandEntry(`${folder}/l.m3u`), b];
  const { player, finish } = rig(t, list);
  player.playFrom(a);
  assertSameSound(await finish(), Buffer.concat([a.sound, blips(1, 2, 1), b.sound]));
  assert.equal(list.length, 5);
});

test('skip, seek, pause and stop have their outcomes, and a stopped player holds no timer', async (t) => {
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const idleTimers = timers();
  const { player, playTo, finish, events } = rig(t, [a, b, c]);
  player.playFrom(a);
  await playTo(0.2);
  player.playFrom(b, 0.5);
  await playTo(0.4);
  player.setPaused(true);
  assert.ok(player.seek(0.1));
  assert.deepEqual([player.status().state, player.status().seconds], ['paused', 0.1]);
  player.setPaused(false);
  await playTo(0.6);
  player.stop();
  const parts = [a.sound, b.sound.subarray(bytesIn(0.5)), b.sound.subarray(bytesIn(0.1))];
  assertSameSound(await finish(), Buffer.concat(parts.map((part) => part.subarray(0, bytesIn(0.2)))));
  assert.deepEqual(events, ['start a', 'skipped a', 'start b', 'stopped b', 'released']);
  assert.deepEqual([player.status().state, player.seek(0), timers()], ['stopped', false, idleTimers]);
});

test('a repeating queue with no sound in it, and an output that fails, each leave the player idle', async (t) => {
  const silent = rig(t, [missing], { queue: { after: (entry) => entry } });
  silent.player.playFrom(missing);
  await silent.finish();
  assert.deepEqual(silent.events.slice(1), ['failed missing', 'idle', 'released']);

  const broken = rig(t, [a, b]);
  broken.output.write = () => Promise.reject(new Error('unplugged'));
  broken.player.playFrom(a);
  await broken.finish();
  assert.deepEqual(broken.events, ['start a', 'stopped a', 'unplugged', 'released']);
});

const level = (name, value, seconds) =>
  entryOf(
    name,
    pcm(seconds, () => value),
  );
const leftOf = (sound) => [...samplesOf(sound)].filter((_, index) => index % 2 === 0);

test('a crossfade overlaps neighbours evenly, by no more than half of either', async (t) => {
  const list = [level('x', 10000, 2), level('y', -10000, 2), level('z', 20000, 0.4)];
  const { player, finish, events } = rig(t, list);
  player.crossfadeSeconds = 0.5;
  player.playFrom(list[0]);
  const got = leftOf(await finish());
  const ramp = (from, to, seconds) =>
    Array.from({ length: seconds * RATE }, (_, i) => from + ((to - from) * i) / seconds / RATE);
  const wanted = [
    [10000, 10000, 1.5],
    [10000, -10000, 0.5],
    [-10000, -10000, 1.3],
    [-10000, 20000, 0.2],
    [20000, 20000, 0.2],
  ].flatMap((part) => ramp(...part));
  assert.equal(got.length, wanted.length);
  assert.equal(
    got.findIndex((value, i) => Math.abs(value - wanted[i]) > 1),
    -1,
  );
  assert.deepEqual(events, told('x', 'y', 'z'));
});

test("each entry's gain holds from its first frame; a new gain or volume comes without a step", async (t) => {
  const list = [level('x', 20000, 0.2), level('y', 20000, 1), level('z', 20000, 0.2)];
  const gains = { x: 2, y: 0.5, z: 1 };
  const { player, playTo, finish } = rig(t, list, { queue: { gain: ({ name }) => gains[name] } });
  player.playFrom(list[0]);
  await playTo(0.4);
  gains.y = 1;
  player.queueChanged();
  await playTo(0.8);
  player.volume = 50;
  const got = leftOf(await finish());
  const at = (seconds) => got[Math.round(seconds * RATE)];
  assert.deepEqual([0, 0.199, 0.2, 0.6, 1, 1.2].map(at), [32767, 32767, 10000, 20000, 613, 613]);
  assert.ok(got.slice(0.2 * RATE).every((value, i, all) => Math.abs(value - (all[i - 1] ?? value)) < 20));
});

test('a receiver has the output to itself in its turn, and is run anew after a pause', async (t) => {
  let runs = 0;
  const receiver = async ({ output, signal, onStart }) => {
    onStart();
    await output.write(blip(++runs));
    if (runs === 1 && !signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
  };
  const live = { name: 'live', lists: [], locate: () => ({ kind: 'live', receiver }) };
  const { player, finish, events } = rig(t, [a, live, b]);
  player.playFrom(a);
  const finished = finish();
  await until('it has started', () => events.includes('start live'));
  assert.equal(player.seek(0), false);
  player.setPaused(true);
  player.setPaused(false);
  assertSameSound(await finished, Buffer.concat([a.sound, blips(1, 2), b.sound]));
  assert.deepEqual(events, told('a', 'live', 'b'));
});
