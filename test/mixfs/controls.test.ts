// The `volume` and `streams` files.

import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { newFolder, startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { scratchFile, theirs } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, RATE, until, withoutSilence } from '../support/sound';

describe('controls', { concurrency: 3 }, () => {
  test('volume shows the settings, and takes absolute and relative levels', async (t) => {
    const mix = await startMixfs(t, { devices: ['null'], bufferMs: 80 });
    assert.deepEqual(await mix.volume(), [
      'dev null',
      'mix 100 100',
      'fmtout s16c2r44100',
      'speed 44100',
      'delay 3528',
      'mute off',
      'duck 70',
      'out null on',
      'sync on',
      'title',
    ]);
    const steps = [
      ['mix 80\n', 'mix 80 80'],
      ['mix 10 20', 'mix 10 20'],
      ['mix +5', 'mix 15 25'],
      ['mix -20 +90', 'mix 0 100'],
      ['\n  mix\t50 \r\n\nmix -1 7\n', 'mix 49 7'],
      ['\ufeffMIX 60\rMute OFF\rMix +1\r', 'mix 61 61'],
    ];
    for (const [text, shown] of steps) {
      await mix.control('volume', text);
      assert.equal((await mix.volume())[1], shown);
    }
    await mix.control('volume', Buffer.from('TITLE Caf\xe9\n', 'latin1'));
    assert.equal((await mix.volume()).at(-1), 'title Café');
    const script =
      'echo mix 3 >"$mix/volume"; echo delay 2000 >>"$mix/volume"; while read -r a b; do echo "$a=$b"; done <"$mix/volume"';
    assert.match(String(await succeeds(mix.shell(script))), /^dev=null\nmix=3 3\n.*\n.*\ndelay=2000\nmute=off\n/);
  });

  test('a bad line is EINVAL, and the good lines beside it are not obeyed', async (t) => {
    const mix = await startMixfs(t);
    // The shell opens the stream, and only then becomes cat.
    const { id } = await mix.streamOf(mix.shell('exec cat >"$audio"'), ({ command }) => command === 'cat');
    const bad = {
      volume: ['mix', 'mix 101', 'mix -101', 'mix 5.5', 'mix 1e1', 'mix 0x10', 'mix 1 2 3', 'mix 5 x', 'mix 5\0']
        .concat(['delay', 'delay 0', 'delay +500', 'delay 220501', 'delay 500 500', 'dev', 'dev nothing', 'dev null x'])
        .concat(['50', 'master 50', 'speed 48000', 'fmtout s16c1r8000', '__proto__ 1', '\xff', ' '.repeat(20000)]),
      streams: ['pause', 'pause 999', `pause ${id} 1`, `gain ${id}`, `gain ${id} 101`, `gain ${id} 1 2`, `kill ${id}`],
    };
    const good = { volume: 'mix 7\ndev null\ndelay 999', streams: `gain ${id} 7\nstop ${id}` };
    const before = [await mix.volume(), await mix.streams()];
    for (const [file, lines] of Object.entries(bad)) {
      for (const line of lines)
        await assert.rejects(mix.control(file, `${good[file]}\n${line}\n`), { code: 'EINVAL' }, line);
    }
    assert.deepEqual([await mix.volume(), await mix.streams()], before);
  });

  test('nothing written to volume creates a file or runs a command', async (t) => {
    const folder = newFolder();
    const tee = 'pcm.tee { @args [ FILE ] @args.FILE { type string } type file slave.pcm { type null } file $FILE }';
    const pulse = await startPulse(t, { alsaConfig: tee });
    const names = [`tee:FILE="${folder}/tee"`, `tee:FILE="|touch ${folder}/ran"`, `file:${folder}/file`];
    const mix = await startMixfs(t, { pulse, bufferMs: 100 });
    for (const name of [...names, 'rtp:127.0.0.1:9', `default; touch ${folder}/ran`, `$(touch ${folder}/ran)`]) {
      await assert.rejects(mix.control('volume', `dev ${name}`), { code: 'EINVAL' }, name);
    }
    await succeeds(mix.play(noise(0.05)));
    assert.deepEqual(readdirSync(folder), []);

    // As operands, which the user chose, the same names do work.
    const trusting = await startMixfs(t, { pulse, devices: names, bufferMs: 100 });
    for (const name of names) {
      await trusting.control('volume', `dev ${name}`);
      await succeeds(trusting.play(noise(0.05)));
    }
    await until('all three exist', () => readdirSync(folder).length === 3);
  });

  test("the card's controls are read and set as amixer has them", async (t) => {
    const pulse = await startPulse(t);
    const mix = await startMixfs(t, { pulse });
    const amixer = (...args) =>
      [...String(theirs('amixer', args, { env: pulse.env })).matchAll(/\[(\d+)%\]/g)].map(([, n]) => +n);
    amixer('set', 'Master', '40%,70%');
    assert.deepEqual((await mix.volume()).slice(5, 7), ['master 40 70', 'mute off']);
    const steps = [
      ['master 55', 55, 55],
      ['30', 30, 30],
      ['+5', 35, 35],
      ['master 20 90\n-10', 10, 80],
    ];
    for (const [text, ...levels] of steps) {
      await mix.control('volume', text);
      assert.deepEqual(amixer('get', 'Master'), levels);
    }
    for (const text of ['master 1\nbass 5', 'master 1\nmaster 101', 'master 1\ndev null']) {
      await assert.rejects(mix.control('volume', text), { code: 'EINVAL' });
    }
    assert.deepEqual(amixer('get', 'Master'), [10, 80]);
  });

  test('dev switches between files and the card while playing, and loses no frame', async (t) => {
    const pulse = await startPulse(t);
    const [a, b] = [scratchFile('old'), scratchFile('old')];
    const mix = await startMixfs(t, { pulse, devices: [`file:${a}`, `file:${b}`] });
    const recording = await pulse.record();
    const sound = noise(120);
    const writer = mix.play(sound);
    const playOn = async () => {
      const now = (await mix.streamOf(writer)).seconds;
      await mix.streamOf(writer, ({ seconds }) => seconds > now + 0.1);
    };
    await playOn();
    assert.equal(readFileSync(b, 'utf8'), 'old');
    let firstPart;
    for (const name of ['/dev/audio', `file:${b}`, `file:${a}`]) {
      await mix.control('volume', `dev ${name}`);
      firstPart ??= readFileSync(a).length;
      assert.equal((await mix.volume())[0], `dev ${name === '/dev/audio' ? 'default' : name}`);
      await playOn();
    }
    await until('the card is closed', () => pulse.players() === 0);
    await mix.server.stop();
    const parts = [
      readFileSync(a).subarray(0, firstPart),
      await recording.finish(),
      readFileSync(b),
      readFileSync(a).subarray(firstPart),
    ];
    assert.ok(parts.every(({ length }) => length > 0));
    const whole = Buffer.concat(parts);
    assertSameSound(whole, sound.subarray(0, whole.length));
  });

  test('dev takes what ALSA lists, and a failed switch changes nothing', async (t) => {
    const hint = 'hint { show on description "a test" }';
    const alsaConfig = `pcm.listed { type empty slave.pcm default ${hint} }
      pcm.broken { type pulse server "unix:${newFolder()}/none" ${hint} }
      pcm.hidden { type empty slave.pcm default }`;
    const pulse = await startPulse(t, { alsaConfig });
    const out = join(newFolder(), 'a b.raw');
    const mix = await startMixfs(t, { pulse, devices: [`file:${out}`] });
    const sound = noise(1.5);
    const writer = mix.shell('exec cat >"$audio"');
    writer.stdin.write(sound.subarray(0, -RATE));
    await mix.streamOf(writer, ({ seconds }) => seconds > 0);
    await assert.rejects(mix.control('volume', 'dev hidden'), { code: 'EINVAL' });
    await assert.rejects(mix.control('volume', 'mix 0\ndev broken'), { code: 'EIO' });
    writer.stdin.end(sound.subarray(-RATE));
    await succeeds(writer);
    assertSameSound(readFileSync(out), sound);
    assert.match(mix.server.stderr(), /^mixfs: cannot open broken: connection refused\n$/);
    for (const name of ['listed', 'null', `file:${out}`]) {
      await mix.control('volume', `dev ${name}`);
      assert.equal((await mix.volume())[0], `dev ${name}`);
    }
  });

  test('a file among the operands is made at the start, and never by dev', async (t) => {
    const out = join(newFolder(), 'later.raw');
    const mix = await startMixfs(t, { devices: ['null', `file:${out}`] });
    await succeeds(mix.shell('rm "$1"', out));
    await assert.rejects(mix.control('volume', `dev file:${out}`), { code: 'EIO' });
    assert.ok(!existsSync(out));
    writeFileSync(out, '');
    await mix.control('volume', `dev file:${out}`);
  });

  test('delay resizes the buffer of a card while playing, and loses no frame', async (t) => {
    const pulse = await startPulse(t);
    const [mix, recording] = [await startMixfs(t, { pulse }), await pulse.record()];
    const sound = noise(90);
    const writer = mix.play(sound);
    await mix.streamOf(writer, ({ seconds }) => seconds > 0);
    await mix.control('volume', 'delay 66150');
    const bufferUs = () => Number(/Buffer Latency: (\d+)/.exec(pulse.pactl('list', 'sink-inputs'))?.[1]);
    await until('the server holds more than the old buffer', () => bufferUs() > 1_200_000);
    assert.equal((await mix.volume())[4], 'delay 66150');
    const resizedAt = (await mix.streamOf(writer)).seconds;
    await writer.stop();
    const isPastIt = () => withoutSilence(recording.heard()).length > (resizedAt + 0.1) * RATE * FRAME_BYTES;
    await until('sound from after the change is heard', isPastIt);
    const heard = withoutSilence(await recording.finish());
    assertSameSound(heard, sound.subarray(0, heard.length));
  });

  test('streams names each writer, and pause holds one without losing a frame', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 300 });
    const sound = noise(1.5);
    const writer = mix.shell('exec pcmconv >"$audio"');
    const { id } = await mix.streamOf(writer);
    writer.stdin.write(sound.subarray(0, 40000));
    const playing = await mix.streamOf(writer, ({ seconds }) => seconds > 0);
    assert.deepEqual([playing.gain, playing.command], [100, 'pcmconv']);
    await mix.control('streams', `pause ${id}`);
    writer.stdin.end(sound.subarray(40000));
    const paused = await mix.streamOf(writer);
    assert.equal(paused.state, 'paused');
    // Another stream, of silence, plays from start to end meanwhile.
    await succeeds(mix.play(Buffer.alloc(40000)));
    assert.deepEqual(await mix.streamOf(writer), paused);
    await mix.control('streams', `resume ${id}`);
    await succeeds(writer);
    assertSameSound(withoutSilence(mix.played()), sound);
  });

  test('stop ends a writer as a closed pipe does, and a paused stream never holds up its close', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const endless = mix.shell('exec pcmconv </dev/zero >"$audio"');
    await mix.control('streams', `stop ${(await mix.streamOf(endless, ({ seconds }) => seconds > 0)).id}`);
    const { status, stderr } = await endless.ended;
    assert.deepEqual({ status, stderr }, { status: 141, stderr: '' });

    const short = mix.shell('exec cat >"$audio"');
    await mix.control('streams', `pause ${(await mix.streamOf(short)).id}`);
    short.stdin.end(noise(0.01));
    await succeeds(short);
    await until('both are freed', async () => (await mix.streams()).length === 0);
    assert.equal(withoutSilence(mix.played()).length, 0);
  });

  test("a command's name cannot break the lines of streams", async (t) => {
    const mix = await startMixfs(t);
    const writer = mix.shell(`exec -a $'x\\n\\e[2Jy' cat >"$audio"`);
    await mix.streamOf(writer, ({ command }) => command === 'x\\n\\x1b[2Jy');
    assert.equal((await mix.streams()).length, 1);
  });
});
