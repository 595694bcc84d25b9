import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { KeyParser } from '../../dist/lib/cli/audioplay/keys';
import { startMixfs } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { ourPath, runProgram, theirPath, theirs } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, pcm, RATE, until, withoutSilence } from '../support/sound';
import { folderOf, SECLUDED, serve, wav } from './setting';

const tenMinutes = wav(Buffer.alloc(8000 * 2 * 600, 1), { rate: 8000, channels: 1 });

/** An interactive shell in a private tmux. dash, unlike bash, leaves the terminal's modes as a program left them. */
async function startTerminal(t, files = {}, env = {}) {
  const folder = folderOf({ 'a.wav': tenMinutes, ...files });
  const variables = { ...SECLUDED, ...env, PATH: `${ourPath('')}:${process.env.PATH}`, PS1: 'ready> ', ENV: undefined };
  const words = ['-u', '-f', '/dev/null', '-S', join(folder, 'tmux')];
  const tmux = (...args) => theirs('tmux', [...words, ...args], { env: variables, cwd: folder }).toString();
  tmux('new-session', '-d', '-x', 120, '-y', 50, theirPath('dash'), '-i');
  t.after(() => runProgram(theirPath('tmux'), [...words, 'kill-server']));
  const [tty, shellPid] = tmux('display', '-p', '#{pane_tty} #{pane_pid}').trim().split(' ');
  const modes = () => theirs('stty', ['-g', '-F', tty]).toString();
  const screen = () => tmux('capture-pane', '-p').trimEnd();
  const lastLine = () => screen().split('\n').at(-1);
  const waitFor = (what, condition) => until(what, condition).catch(() => assert.fail(`no ${what} in:\n${screen()}`));
  const shows = (pattern) => waitFor(`${pattern}`, () => pattern.exec(lastLine()));
  await shows(/^ready>$/);
  const before = modes();
  const statusPath = join(folder, 'status');

  const terminal = {
    folder,
    screen,
    shows,
    waitFor,
    close: () => tmux('kill-server'),
    isRaw: () => modes() !== before,
    press: (...keys) => tmux('send-keys', ...keys),
    type: (line) => tmux('send-keys', '-l', `${line}\n`),
    pid: () => Number(readFileSync(`/proc/${shellPid}/task/${shellPid}/children`, 'utf8').trim().split(' ').at(-1)),

    /** A note is shown only for a while, so the key is pressed until it has been seen. */
    notes: (key, pattern) =>
      waitFor(`${pattern}`, () => {
        terminal.press(key);
        return pattern.test(lastLine());
      }),

    /** Waits for the status line to be in this state, and returns its time. */
    async seconds(state, label = '') {
      const [, minutes, seconds] = await shows(new RegExp(`^\\[${state}\\] (\\d+):(\\d\\d).*${label}$`));
      return minutes * 60 + Number(seconds);
    },

    /** Waits for the prompt, checks that the terminal is as it was, and returns the last command's status. */
    async ended() {
      await shows(/^(\^.)?ready>$/);
      assert.equal(modes(), before);
      assert.doesNotMatch(screen(), /\[(playing|paused|waiting)\]/);
      assert.equal(tmux('display', '-p', '#{wrap_flag}#{cursor_flag}'), '11\n');
      rmSync(statusPath, { force: true });
      terminal.type('echo $? >status; clear');
      await waitFor('prompt', () => screen() === 'ready>' && existsSync(statusPath));
      return Number(readFileSync(statusPath, 'utf8'));
    },
  };
  return terminal;
}

test('the position moves, and the keys seek and change track', async (t) => {
  const terminal = await startTerminal(t, { 'bad.wav': 'x', 'b\x1b[2J.wav': tenMinutes });
  const { press, shows } = terminal;
  terminal.type('audioplay -o null -s 2:00 a.wav bad.wav b?[[]2J.wav');
  await shows(/^\[playing\] 2:(?!00)\d\d \/ 10:00 {2}a.wav$/);
  const at = (time, name) => shows(new RegExp(`^\\[paused\\] ${time} / 10:00  ${name}.*wav$`));
  const steps = [
    [['Space', 'Home'], '0:00', 'a'],
    [['Right'], '0:10', 'a'],
    [['Up', 'Up', 'Right'], '2:20', 'a'],
    [['Left'], '2:10', 'a'],
    [['Down'], '1:10', 'a'],
    [['Down', 'Down'], '0:00', 'a'],
    [['n'], '0:00', 'b\\\\x1b'],
    [['Up'], '1:00', 'b'],
    [['p'], '0:00', 'a'],
    [['Right'], '0:10', 'a'],
    [['p'], '0:00', 'a'],
    [Array(10).fill('Up'), '0:00', 'b'],
  ];
  for (const [keys, time, name] of steps) {
    press(...keys);
    await at(time, name);
  }
  press('F5');
  await terminal.notes('?', /space pause, n next/);
  const names = terminal.screen().match(/^playing: .|^audioplay: bad/gm);
  const pass = ['playing: a', 'audioplay: bad', 'playing: b'];
  assert.deepEqual(names, [...pass, ...pass]);
  press('n');
  assert.equal(await terminal.ended(), 1);
});

for (const output of ['file', 'mixer']) {
  test(`on a ${output}, a seek is heard from the frame that the line shows`, async (t) => {
    const counting = pcm(11, (frame, channel) => (channel ? frame & 0x7fff : 1 + (frame >> 15)));
    const terminal = await startTerminal(t, { 'c.wav': wav(counting) });
    const mix = output === 'mixer' && (await startMixfs(t));
    terminal.type(`audioplay -o ${mix ? `${mix.path} -b 1000` : 'file:out'} c.wav`);
    await terminal.seconds('playing');
    terminal.press('Space', '0', 'Right');
    await terminal.shows(/^\[paused\] 0:10/);
    terminal.press('Space');
    assert.equal(await terminal.ended(), 0);
    const played = mix ? mix.played() : readFileSync(join(terminal.folder, 'out'));
    const tail = counting.subarray(10 * RATE * FRAME_BYTES);
    assertSameSound(played, Buffer.concat([counting.subarray(0, played.length - tail.length), tail]));
  });
}

for (const output of ['card', 'mixer']) {
  test(`on a ${output}, a pause stops the sound and loses no frame`, async (t) => {
    const sound = noise(5);
    const pulse = await startPulse(t);
    if (output === 'mixer') await startMixfs(t, { pulse, bufferMs: 600 });
    const recording = await pulse.record();
    const terminal = await startTerminal(t, { 'c.wav': wav(sound) }, output === 'card' ? pulse.env : {});
    terminal.type('audioplay -b 1000 c.wav');
    await terminal.seconds('playing');
    terminal.press('Space');
    await terminal.seconds('paused');
    const heard = await (await pulse.record()).finish();
    assert.ok(heard.length < sound.length && recording.heard().length < sound.length);
    terminal.press('Space');
    assert.equal(await terminal.ended(), 0);
    assertSameSound(withoutSilence(await recording.finish()), sound);
  });
}

for (const way of ['path', 'socket']) {
  test(`by a mixer's ${way}, each undoes the other's pause, which loses no frame and is no gap`, async (t) => {
    const counting = pcm(120, (frame, channel) => (channel ? frame & 0x7fff : 1 + (frame >> 15)));
    const mix = await startMixfs(t);
    const terminal = await startTerminal(t, { 'c.wav': wav(counting) });
    terminal.type(`audioplay -b 1000 -o ${mix[way]} c.wav`);
    await terminal.seconds('playing');
    const player = { pid: terminal.pid() };
    let stream = await mix.streamOf(player, ({ seconds }) => seconds > 0);
    const byKey = () => terminal.press('Space');
    const byMixer = (verb) => () => mix.control('streams', `${verb} ${stream.id}\n`);
    for (const [pause, resume] of [
      [byKey, byMixer('resume')],
      [byMixer('pause'), byKey],
    ]) {
      await pause();
      await terminal.seconds('paused');
      const paused = await mix.streamOf(player, ({ state }) => state === 'paused');
      await resume();
      await terminal.seconds('playing');
      stream = await mix.streamOf(player, ({ seconds }) => seconds > paused.seconds + 0.2);
    }
    assert.equal(stream.underruns, 0);
    await byMixer('pause')();
    await terminal.seconds('paused');
    terminal.press('q');
    assert.equal(await terminal.ended(), 0);
    const played = mix.played();
    assertSameSound(played, counting.subarray(0, played.length));
  });
}

test('the volume keys step, stop at the ends, and mute', async (t) => {
  const terminal = await startTerminal(t, { 'c.wav': wav(Buffer.alloc(RATE * FRAME_BYTES * 120, '\0@')) });
  terminal.type('audioplay -o file:out c.wav');
  await terminal.seconds('playing');
  const lastSample = () => readFileSync(join(terminal.folder, 'out')).subarray(-2).readInt16LE();
  const steps = [
    [['+', '-', '-'], '  volume 90', (sample) => Math.abs(sample - 0x2000) < 500],
    [['m'], '  volume 0', (sample) => sample === 0],
    [['m', '='], '  volume 95', (sample) => Math.abs(sample - 0x2d41) < 500],
    [['+', '+'], '', (sample) => sample === 0x4000],
  ];
  for (const [keys, shown, isRight] of steps) {
    terminal.press('--', ...keys);
    await terminal.shows(new RegExp(`/ 2:00${shown}  c.wav$`));
    await until(`it sounds at${shown}`, () => isRight(lastSample()));
  }
  terminal.press('q');
  assert.equal(await terminal.ended(), 0);
});

test('the terminal is restored on every way out', async (t) => {
  const mix = await startMixfs(t);
  const terminal = await startTerminal(t);
  const signal = (name) => () => process.kill(terminal.pid(), name);
  const control = async (verb) => mix.control('streams', `${verb} ${(await mix.streams()).at(-1).id}\n`);
  const ways = [
    [() => terminal.press('q'), 0],
    [() => terminal.press('Space', 'q'), 0],
    [() => control('pause').then(() => terminal.press('q')), 0],
    [() => terminal.press('C-c'), 130],
    [() => terminal.press('C-\\'), 131],
    [signal('SIGINT'), 130],
    [signal('SIGTERM'), 143],
    [signal('SIGHUP'), 129],
    [() => control('stop'), 141],
    [() => mix.server.stop('SIGKILL'), 1],
  ];
  for (const [leave, status] of ways) {
    terminal.type('ulimit -c 0; audioplay a.wav');
    await terminal.seconds('playing');
    assert.ok(terminal.isRaw());
    await leave();
    assert.equal(await terminal.ended(), status, `${leave}`);
  }
});

test('Ctrl-Z gives the terminal back; in the background it plays on and leaves it alone; fg takes it again', async (t) => {
  const terminal = await startTerminal(t);
  const playsOn = () => {
    const sizeNow = () => readFileSync(join(terminal.folder, 'out')).length;
    const from = sizeNow();
    return until('more is played', () => sizeNow() > from + RATE * FRAME_BYTES);
  };
  terminal.type('audioplay -o file:out a.wav');
  await terminal.seconds('playing');
  const pid = terminal.pid();
  for (const suspend of [() => terminal.press('C-z'), () => process.kill(pid, 'SIGTSTP')]) {
    suspend();
    await terminal.ended();
    terminal.type('bg');
    await playsOn();
    await terminal.ended();
    terminal.type('fg');
    await terminal.seconds('playing');
  }
  terminal.press('q');
  assert.equal(await terminal.ended(), 0);
});

test('with the audio on stdin the keys still work, but for seeking', async (t) => {
  const terminal = await startTerminal(t);
  terminal.type('cat a.wav | audioplay -o null');
  await terminal.seconds('playing', 'stdin');
  await terminal.notes('Right', /cannot seek/);
  terminal.press('q');
  assert.equal(await terminal.ended(), 0);
  terminal.type('audioplay -o null');
  await terminal.waitFor('refusal', () => /^audioplay: nothing to play/m.test(terminal.screen()));
  assert.equal(await terminal.ended(), 2);
});

test('the keys work while a server or a FIFO keeps it waiting, and seek in a file on a server', async (t) => {
  let [isAsked, isClosed] = [false, false];
  const mute = (response) => {
    isAsked = true;
    response.on('close', () => (isClosed = true));
  };
  const url = await serve(t, { '/mute': mute, '/a.wav': tenMinutes });
  const terminal = await startTerminal(t, { 'l.m3u': `${url}/mute\npipe\n${url}/a.wav\npipe\n` });
  theirs('mkfifo', [join(terminal.folder, 'pipe')]);
  terminal.type('audioplay -o null l.m3u');
  await terminal.seconds('waiting', 'mute');
  await until('the server is asked', () => isAsked);
  terminal.press('n');
  await terminal.seconds('waiting', 'pipe');
  await until('the connection is closed', () => isClosed);
  terminal.press('n');
  await terminal.seconds('playing', 'a.wav');
  terminal.press('Up');
  await terminal.shows(/^\[playing\] 1:/);
  terminal.press('n');
  await terminal.seconds('waiting', 'pipe');
  terminal.press('q');
  assert.equal(await terminal.ended(), 0);
});

test('a broadcast shows its title, cannot seek, and is waited for when it runs dry', async (t) => {
  const head = wav(noise(60)).subarray(0, 44 + RATE * FRAME_BYTES);
  const title = Buffer.from("\x02StreamTitle='Live\x1b[2J';".padEnd(33, '\0'));
  const body = Buffer.concat([head.subarray(0, -4), title, head.subarray(-4)]);
  const url = await serve(t, {
    '/': (response) => response.writeHead(200, { 'icy-metaint': head.length - 4 }).write(body),
  });
  const terminal = await startTerminal(t);
  terminal.type(`audioplay -o null ${url}`);
  await terminal.shows(/^\[waiting\] 0:01 {2}Live\\x1b\[2J$/);
  await terminal.notes('Left', /cannot seek/);
  terminal.press('q');
  assert.equal(await terminal.ended(), 0);
});

test('closing the terminal ends it', async (t) => {
  const terminal = await startTerminal(t);
  terminal.type('audioplay -o null a.wav');
  await terminal.seconds('playing');
  const stat = `/proc/${terminal.pid()}/stat`;
  terminal.close();
  await until('it has ended', () => !/\) [^Z]/.test(runProgram(theirPath('cat'), [stat]).stdout));
});

test('a key that comes in two reads is one key, and an unknown one is none', () => {
  const parser = new KeyParser();
  const reads = ['n\x1b', '[', 'C\x1bOA\x1b[15~\x1bOP\x1b[1', '~\x1bq'];
  const keys = reads.flatMap((read) => parser.parse(Buffer.from(read)));
  assert.deepEqual(keys, ['n', 'right', 'up', 'home', '\x1b', 'q']);
});
