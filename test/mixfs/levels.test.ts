// Announcements, fades and muting, judged by what a steady stream becomes.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startMixfs, succeeds } from '../support/mixfs';
import { scratchFile } from '../support/run';
import { assertSameSound, noise, pcm, RATE, samplesOf, until } from '../support/sound';

const STEADY = 20000;
const atLevel = (level) => Math.round((STEADY * (1001 ** (level / 100) - 1)) / 1000);
const channel = (bytes, side) => samplesOf(bytes).filter((_, i) => i % 2 === side);

/** Plays a constant on the left. `reaches` waits until the device gets it at a level. */
async function steadyMix(t) {
  const mix = await startMixfs(t, { bufferMs: 500 });
  const writer = mix.play(pcm(60, (_, side) => (side === 0 ? STEADY : 0)));
  const reaches = (level) =>
    until(`the level is ${level}`, () => channel(mix.played().subarray(-8), 0).at(-1) === atLevel(level));
  await reaches(100);
  return { mix, writer, reaches };
}

describe('levels', { concurrency: 3 }, () => {
  for (const duck of [70, 40]) {
    test(`an announcement is heard whole, over the rest at ${duck}, which fades down and back`, async (t) => {
      const { mix, reaches } = await steadyMix(t);
      if (duck !== 70) await mix.control('volume', `duck ${duck}`);
      const words = noise(0.4, { only: 1 });
      await succeeds(mix.play(words, 'announce'));
      await reaches(100);
      const [music, speech] = [0, 1].map((side) => channel(mix.played(), side));
      const [start, end] = [speech.findIndex(Boolean), speech.findLastIndex(Boolean) + 1];
      assert.deepEqual(speech.subarray(start, end), channel(words, 1));
      assert.equal(music[start - 1], STEADY);
      assert.deepEqual(new Set(music.subarray(start + RATE / 5, end)), new Set([atLevel(duck)]));
      assert.equal(music[end + RATE / 4] ?? STEADY, STEADY);
      assert.equal(
        music.findIndex((value, i) => i > 0 && Math.abs(value - music[i - 1]) > 30),
        -1,
        'a click',
      );
    });
  }

  test('an announcement whose writer falls silent lets the rest come back', async (t) => {
    const { mix, reaches } = await steadyMix(t);
    mix.shell('exec cat >"$mix/announce"').stdin.write(noise(0.3, { only: 1 }));
    await until('it has ducked', () => channel(mix.played(), 0).includes(atLevel(70)));
    await reaches(100);
  });

  test("fade moves the level evenly in the time given, and takes a command's name", async (t) => {
    const { mix, writer, reaches } = await steadyMix(t);
    await mix.control('streams', 'fade cat 60 0.5');
    await reaches(60);
    const music = channel(mix.played(), 0);
    const start = music.findIndex((value) => value < STEADY);
    assert.ok(Math.abs(music.indexOf(atLevel(60)) - start - RATE / 2) < 20);
    assert.ok(Math.abs(music[start + RATE / 4] - atLevel(80)) < 3);
    assert.equal((await mix.streamOf(writer)).gain, 60);
    for (const line of ['fade cat 60', 'fade cat 101 1', 'fade cat 5 -1', 'fade cat 5 soon', 'fade dog 5 1']) {
      await assert.rejects(mix.control('streams', line), { code: 'EINVAL' }, line);
      assert.ok((await mix.status()).at(-1).startsWith(`refused streams: '${line}': `));
    }
  });

  test('a name stands for all the streams of that command, and no other', async (t) => {
    const mix = await startMixfs(t, { devices: ['null'] });
    for (const name of ['my player', 'my player', 'other']) {
      await mix.streamOf(mix.shell('exec -a "$1" cat >"$audio"', name), ({ command }) => command === name);
    }
    await mix.control('streams', 'pause my player\ngain other 30');
    const shown = (await mix.streams()).map(({ state, gain }) => `${state} ${gain}`);
    assert.deepEqual(shown, ['paused 100', 'paused 100', 'waiting 30']);
  });

  test('flush throws away what is queued and what waits, and keeps the frames whole', async (t) => {
    const mix = await startMixfs(t, { bufferMs: 100 });
    const [old, fresh] = [noise(0.5), noise(0.1, { seed: 2 })];
    const script = 'exec 3>"$audio"; read; dd if="$1" bs=1M status=none >&3; cat "$2" >&3';
    const writer = mix.shell(script, scratchFile(old), scratchFile(fresh));
    const { id } = await mix.streamOf(writer);
    await mix.control('streams', `pause ${id}`);
    writer.stdin.write('\n');
    await until('the write waits', async () => (await mix.streams())[0].command === 'dd');
    await mix.control('streams', `flush ${id}\nresume ${id}`);
    await succeeds(writer);
    assertSameSound(mix.played(), fresh);
  });

  test('mute keeps the level, and volume takes back what was read from it', async (t) => {
    const { mix, reaches } = await steadyMix(t);
    await mix.control('volume', 'mix 80\nmute');
    await reaches(0);
    await mix.control('volume', 'unmute');
    await reaches(80);
    const plain = await mix.volume();
    await mix.control('volume', 'mix 5 6\nmute\nduck 9\nsync off\ndev null\ndelay 999\ntitle Bj\u00f6rk:  a\x1b[2J');
    const changed = await mix.volume();
    assert.equal(changed.at(-1), 'title Bj\u00f6rk:  a\\x1b[2J');
    for (const lines of [plain, changed, plain]) {
      await mix.control('volume', `${lines.join('\r\n')}\r\n`);
      assert.deepEqual(await mix.volume(), lines);
    }
    await succeeds(mix.shell('cat "$mix/volume" | cat >"$mix/volume"'));
    assert.deepEqual(await mix.volume(), plain);
  });
});
