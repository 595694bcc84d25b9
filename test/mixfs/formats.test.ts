// Headers on `audio`, format files, and the format of the mix.

import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { attach } from '../support/9p';
import { fixture } from '../support/cache';
import { newFolder, startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { ENGINES, ours, scratchFile, theirs } from '../support/run';
import { assertSameSound, noise, pcm, RATE, samplesOf, until } from '../support/sound';

const sound = noise(0.15);
const tone = pcm(0.3, (frame) => Math.round(20000 * Math.sin((2 * Math.PI * 1000 * frame) / RATE)));
const RAW = ['-t', 's16', '-r', RATE, '-c', 2];

/** Through a file, so that the header has its sizes. */
function soxed(type, options = [], input = sound) {
  const path = scratchFile('');
  theirs('sox', ['-D', ...RAW, '-', '-t', type, ...options, path], { input });
  return readFileSync(path);
}

/** What the device gets while `action` runs. */
async function playedBy(mix, action) {
  const before = mix.played().length;
  await action();
  return mix.played().subarray(before);
}

function assertNear(actual, expected) {
  assert.equal(actual.length, expected.length);
  const wanted = samplesOf(expected);
  // pcmconv continues a signal past its ends before it resamples, where a stream starts from silence.
  const inside = (i) => i > 800 && i < wanted.length - 800;
  const at = samplesOf(actual).findIndex((value, i) => inside(i) && Math.abs(value - wanted[i]) > 2);
  assert.equal(at, -1);
}

describe('formats', { concurrency: 3 }, () => {
  test('a file with a header plays as sox decodes it, however it is cut into writes', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const kinds = ['wav', 'wav -b 24', 'wav -e float', 'wav -c 1', 'wav -e ima-adpcm', 'aiff', 'au', 'au -e u-law'];
    for (const [type, ...options] of kinds.map((kind) => kind.split(' '))) {
      const file = soxed(type, options);
      const expected = theirs('sox', ['-D', '-t', type, scratchFile(file), ...RAW, '-']);
      const heard = await playedBy(mix, () => succeeds(mix.play(file)));
      assertSameSound(heard, options.includes('ima-adpcm') ? expected.subarray(0, sound.length) : expected);
    }
    const wav = scratchFile(soxed('wav'));
    for (const script of ['dd if="$1" bs=7 status=none', '{ head -c 3 "$1"; tail -c +4 "$1"; }']) {
      assertSameSound(await playedBy(mix, () => succeeds(mix.shell(`${script} >"$audio"`, wav))), sound);
    }
    const joined = Buffer.concat([soxed('wav'), soxed('aiff', ['-b', 24])]);
    assertSameSound(await playedBy(mix, () => succeeds(mix.play(joined))), Buffer.concat([sound, sound]));
    const overlong = Buffer.concat([soxed('wav'), sound]);
    assertSameSound(await playedBy(mix, () => succeeds(mix.play(overlong))), Buffer.concat([sound, sound]));
    // Only the close shows this fault, when the writer can no longer be told.
    await succeeds(mix.play(soxed('wav').subarray(0, 30)));
    await until('the mixer tells of it', () => /^mixfs: audio: cut short in the header/.test(mix.server.stderr()));
  });

  test('a compressed or broken file is EINVAL, is not heard, and has its reason in status', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const wav = soxed('wav');
    const mp3 = fixture('lame', ['--quiet', '-', '-'], { input: wav });
    const m4a = join(mix.folder, 'a.m4a');
    theirs('ffmpeg', ['-v', 'error', '-i', scratchFile(wav), m4a]);
    const cases = [
      [mp3, /mp3dec/],
      [fixture('lame', ['--quiet', '--add-id3v2', '--tt', 'x', '-', '-'], { input: wav }), /mp3dec/],
      [fixture('flac', ['-sc', '-'], { input: wav }), /flacdec/],
      [fixture('oggenc', ['-Q', '-'], { input: wav }), /Ogg/],
      [readFileSync(m4a), /MP4/],
      [Buffer.from(wav).fill(0, 22, 24), /no channels/],
    ];
    for (const [file, reason] of cases) {
      await assert.rejects(writeFile(mix.audio, file), { code: 'EINVAL' });
      assert.match((await mix.status()).at(-1), /^refused audio: /);
      assert.match((await mix.status()).at(-1), reason);
    }
    assert.equal((await mix.shell('dd if="$1" bs=100 >"$audio"', scratchFile(mp3)).ended).status, 1);
    const client = await attach(t, mix.socket);
    assert.equal((await client.sendWrite(await client.open('announce', 1), mp3)).error, 'Invalid argument');
    assert.equal(mix.played().length, 0);
  });

  test('a format file plays that format with no look for a header, and reads as it', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const lookalike = soxed('wav');
    assertSameSound(await playedBy(mix, () => succeeds(mix.play(lookalike, 's16c2r44100'))), lookalike);
    const reader = await open(join(mix.path, 'S24'), 'r');
    const wide = soxed('s24', ['-B']);
    assertSameSound(await playedBy(mix, () => succeeds(mix.play(wide, 'S24c2r44100'))), sound);
    const { buffer, bytesRead } = await reader.read(Buffer.alloc(2 * wide.length));
    await reader.close();
    assert.deepEqual(buffer.subarray(0, bytesRead), wide);
    for (const [name, reason] of [
      ['s99', /integers have 1 to 32 bits/],
      ['r1', /cannot resample/],
    ]) {
      await assert.rejects(writeFile(join(mix.path, name), sound));
      assert.match((await mix.status()).at(-1), reason);
    }
  });

  test('a NaN in one stream does not silence another', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 300 });
    const bad = mix.shell('tr "\\0" "\\377" </dev/zero >"$mix/f32"');
    await until('it plays', async () => (await mix.streams())[0]?.seconds > 0);
    await succeeds(mix.play(sound));
    assert.ok(bad.running() && mix.played().includes(sound));
  });

  for (const engine of ENGINES) {
    test(`another rate is resampled to its last frame, in and out (${engine})`, async (t) => {
      const mix = await startMixfs(t, { bufferMs: 100, env: { AUDIO9_ENGINE: engine } });
      const raw = soxed('s16', ['-r', 48000], tone);
      const expected = ours('pcmconv', ['-i', 'r48000'], { input: raw, engine });
      const reader = mix.shell('exec 3<"$mix/r48000"; echo >&2; head -c "$1" <&3', raw.length);
      await until('the reader is in', () => reader.stderr());
      assertNear(await playedBy(mix, () => succeeds(mix.play(raw, 'r48000'))), expected);
      assertNear((await reader.ended).stdout, ours('pcmconv', ['-o', 'r48000'], { input: expected, engine }));
      assertNear(await playedBy(mix, () => succeeds(mix.play(soxed('wav', ['-r', 48000], tone)))), expected);
    });
  }

  test('with -o, 24 bits at 96 kHz reach the card bit for bit', async (t) => {
    const pulse = await startPulse(t, { rate: 96000, sampleType: 's24le' });
    const [mix, recording] = [await startMixfs(t, { pulse, args: ['-o', 's24r96000'] }), await pulse.record()];
    assert.deepEqual((await mix.volume()).slice(2, 5), ['fmtout s24c2r96000', 'speed 96000', 'delay 44100']);
    const deep = noise(1.2).subarray(0, 6 * 32000);
    await succeeds(mix.play(ours('wavenc', ['-i', 's24r96000'], { input: deep })));
    await until('it has all been heard', () => recording.heard().includes(deep.subarray(2, -2)));
  });

  test('with -o, audio and rtp: stay in the default format, and a file gets that of the mix', async (t) => {
    const socket = createSocket('udp4');
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    t.after(() => socket.close());
    const packets = [];
    socket.on('message', (packet) => packets.push(packet.subarray(12)));
    const [out, rtp] = [join(newFolder(), 'out'), `rtp:127.0.0.1:${socket.address().port}`];
    const mix = await startMixfs(t, { devices: [`file:${out}`, rtp], args: ['-o', 's32r88200'] });
    await mix.control('volume', `out ${rtp} on`);
    const reader = mix.shell('exec 3<"$audio"; echo >&2; head -c "$1" <&3', tone.length);
    await until('the reader is in', () => reader.stderr());
    await succeeds(mix.play(tone));
    assert.equal(readFileSync(out).length, 4 * tone.length);
    assertNear((await reader.ended).stdout, tone);
    await until('all packets have come', () => Buffer.concat(packets).length >= tone.length);
    assertNear(Buffer.concat(packets).swap16(), tone);
  });

  test("a card gets 5.1 in ALSA's order of channels", async (t) => {
    const folder = newFolder();
    const config = scratchFile(`pcm.default { type file slave.pcm { type null } file "${folder}/out" }`);
    const mix = await startMixfs(t, {
      devices: [],
      bufferMs: 50,
      args: ['-o', 'c6'],
      env: { ALSA_CONFIG_PATH: config },
    });
    const frame = (...values) => Buffer.from(Int16Array.from(values).buffer);
    await succeeds(mix.play(frame(1, 2, 3, 4, 5, 6), 'c6'));
    await until('it is written', () => readFileSync(`${folder}/out`).includes(frame(1, 2, 5, 6, 3, 4)));
  });
});
