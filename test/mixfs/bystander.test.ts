// One stream plays on the left channel, and must reach the card whole whatever other clients do on the right.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { attach, dial, frame, str, T, u16, u32, u64 } from '../support/9p';
import { startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { scratchFile } from '../support/run';
import { assertSameSound, channelOf, noise, trimSilence, until, withoutSilence } from '../support/sound';

const processState = (pid) => /\) (\w)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];

/** Plays for as long as `disturb` takes. Returns what was heard on the right. */
async function playThrough(t, disturb) {
  const pulse = await startPulse(t);
  const [mix, recording] = [await startMixfs(t, { pulse }), await pulse.record()];
  const loop = noise(0.5, { only: 0 });
  const script = 'while [ ! -e enough ]; do cat "$1" || exit; echo >>rounds; done | cat >"$audio"';
  const bystander = mix.shell(script, scratchFile(loop));
  await until('it plays', async () => (await mix.streams())[0]?.seconds > 0);
  await disturb(mix);
  await succeeds(mix.shell('touch enough'));
  await succeeds(bystander);
  const heard = await recording.finish();
  const rounds = readFileSync(`${mix.folder}/rounds`).length;
  assertSameSound(trimSilence(channelOf(heard, 0)), Buffer.concat(Array(rounds).fill(loop)));
  assert.equal(mix.server.stderr(), '');
  return withoutSilence(channelOf(heard, 1));
}

describe('the other streams play on', { concurrency: 3 }, () => {
  test('through a writer that stalls inside a frame, which loses nothing itself', async (t) => {
    const sound = noise(0.6, { only: 1 });
    const right = await playThrough(t, async (mix) => {
      const writer = mix.shell('exec cat >"$audio"');
      writer.stdin.write(sound.subarray(0, 50001));
      await mix.streamOf(writer, ({ seconds, state }) => seconds > 0 && state === 'waiting');
      writer.stdin.write(sound.subarray(50001));
      assert.ok((await mix.streamOf(writer, ({ seconds }) => seconds === 0.6)).underruns >= 1);
      writer.stdin.end();
      await succeeds(writer);
    });
    assertSameSound(right, sound);
  });

  test('through a writer that is killed', async (t) => {
    const sound = noise(60, { only: 1 });
    const right = await playThrough(t, async (mix) => {
      const writer = mix.play(sound);
      await mix.streamOf(writer, ({ seconds }) => seconds > 0);
      assert.equal((await writer.stop('SIGKILL')).signal, 'SIGKILL');
      await until('its stream is freed', async () => (await mix.streams()).length === 1);
    });
    assertSameSound(right, sound.subarray(0, right.length));
  });

  test('through a stdio writer that is stopped and continued, which loses nothing itself', async (t) => {
    const sound = noise(5, { only: 1 });
    const right = await playThrough(t, async (mix) => {
      const writer = mix.shell('exec head -c 9999999 >"$audio"');
      writer.stdin.write(sound);
      await mix.streamOf(writer, ({ seconds }) => seconds > 0);
      for (let i = 0; i < 3; i++) {
        writer.kill('SIGSTOP');
        await until('it has stopped', () => processState(writer.pid) === 'T');
        if (i === 0) await mix.streamOf(writer, ({ state }) => state === 'waiting');
        writer.kill('SIGCONT');
        await until('it waits in a write again', () => processState(writer.pid) === 'S');
      }
      writer.stdin.end();
      await succeeds(writer);
    });
    assertSameSound(right, sound);
  });

  test('through readers that never read, by FUSE and by 9P', async (t) => {
    await playThrough(t, async (mix) => {
      const reader = mix.shell('exec <"$audio"; echo open; exec sleep 600');
      await until('the reader is in', () => reader.stdout().length);
      const client = await attach(t, mix.socket);
      const fid = await client.open('audio', 0);
      client.socket.pause();
      for (let tag = 100; tag < 20000; tag++) client.socket.write(frame(T.read, tag, u32(fid), u64(0), u32(8000)));
      const [{ seconds }] = await mix.streams();
      await until('the readers are far behind', async () => (await mix.streams())[0].seconds > seconds + 2.5);
    });
  });

  test('through malformed and oversized 9P messages', async (t) => {
    await playThrough(t, async (mix) => {
      for (const size of [0, 6, 8193, 0xffffffff]) {
        const client = await attach(t, mix.socket);
        await client.open('audio', 1);
        client.socket.write(Buffer.concat([u32(size), Buffer.alloc(100)]));
        await client.closed;
      }
      const halfway = await dial(t, mix.socket);
      halfway.socket.write(frame(T.version, 0xffff, u32(8192), str('9P2000')).subarray(0, 9));

      const client = await attach(t, mix.socket);
      const fid = await client.open('audio', 1);
      const broken = [
        [T.write, u32(fid), u64(0), u32(5000), Buffer.alloc(4)],
        [T.walk, u32(0), u32(9), u16(17), ...Array(17).fill(str('..'))],
        [T.walk, u32(0), u32(9), u16(1), u16(600), Buffer.from('audio')],
        [T.wstat, u32(0), u16(3), Buffer.alloc(3)],
        [T.version],
        [T.read + 1, u32(0)],
        [0],
      ];
      for (const message of broken) assert.equal((await client.send(...message)).error, 'Protocol error');

      // Every type but Tversion, Tflush and Twrite with seeded junk for a body. Each gets an answer.
      const junk = noise(0.2, { seed: 9 });
      const replies = [];
      for (let i = 0; i < 900; i++) {
        const type = 98 + (i % 31);
        if ([T.version, T.flush, T.write].includes(type)) continue;
        replies.push(client.send(type, u32(i % 3), junk.subarray(i * 30, i * 30 + (junk[i] % 40))));
      }
      await Promise.all(replies);
      client.socket.destroy();
      await until('their streams are freed', async () => (await mix.streams()).length === 1);
    });
  });
});

describe('a killed writer exits without waiting for its sound', { concurrency: 3 }, () => {
  const scripts = {
    'in a write': 'exec cat /dev/zero >"$audio"',
    'in close': 'exec head -c 40000 /dev/zero >"$audio"',
    'between writes': 'exec >"$audio"; printf %40000s; read -r',
  };
  for (const [where, script] of Object.entries(scripts)) {
    test(where, async (t) => {
      const mix = await startMixfs(t, { bufferMs: 5000 });
      // The first sound is ahead of the writer's in a buffer of five seconds, so it is heard first.
      const output = await succeeds(
        mix.shell(`
          mixed() { until grep -Eq "^$1 playing 100 [0-9.]*[1-9]" "$mix/streams"; do sleep 0.01; done; }
          mkfifo never; exec 3<>never 2>/dev/null
          head -c 4000 /dev/zero >"$audio" & earlier=$!; mixed 1
          (${script}) <&3 & mixed 2
          kill -9 $!; wait $!; echo $?; head -1 "$mix/streams"; kill -9 $earlier`),
      );
      assert.match(String(output), /^137\n1 playing /);
    });
  }
});
