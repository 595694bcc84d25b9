// The programs at either end of a room's link.

import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { start } from '../support/background';
import { newFolder } from '../support/mixfs';
import { ourPath, scratchFile, theirPath, theirs } from '../support/run';
import { trimSilence, until } from '../support/sound';

/** Loopback, in the shape of a network from `startNetwork`. */
export const loopback = (t) => ({
  start(path, args, options) {
    const program = start(path, args, options);
    t.after(() => program.stop('SIGKILL'));
    return program;
  },
});

/** Adds `heard()` and `hears(sound)`, which waits for the end of that sound, to a program that plays into `path`. */
function recording(program, path) {
  const heard = () => (existsSync(path) ? readFileSync(path) : Buffer.alloc(0));
  const waitFor = (what, check) =>
    until(what, () => {
      assert.ok(program.running(), `it ended: ${program.stderr()}`);
      return check();
    });
  return {
    ...program,
    heard,
    says: (pattern) => waitFor(`it says ${pattern}`, () => pattern.test(program.stderr())),
    /** All that it has played, without the silence at either end, once that is at least `bytes` and has ended. */
    hears: (bytes) =>
      waitFor('the sound has ended', () => {
        const all = heard();
        const sound = trimSilence(all);
        const quietBytes = all.byteOffset + all.length - sound.byteOffset - sound.length;
        return sound.length >= bytes && quietBytes >= 20_000 && sound;
      }),
  };
}

/** audioplay, into a file, with a buffer that rides out the stalls of a busy machine. */
export function startReceiver(network, url, { args = [], env = {} } = {}) {
  const path = join(newFolder(), 'heard.raw');
  return recording(network.start(ourPath('audioplay'), ['-b', 500, '-o', `file:${path}`, ...args, url], { env }), path);
}

/** The real client, into a file unless `args` name another player. Given a host, it looks for no other. */
export function startSnapclient(network, port, id, { args = undefined, env = {} } = {}) {
  const path = join(newFolder(), 'heard.raw');
  const words = ['-h', '127.0.0.1', '-p', port, '--hostID', id, '--logsink', 'stderr'];
  const player = args ?? ['--player', `file:filename=${path}`];
  return recording(network.start(theirPath('snapclient'), [...words, ...player], { env }), path);
}

/** The real server, which advertises itself, and so needs a network of its own. `play` gives it raw PCM. */
export async function startSnapserver(network, { codec = 'flac', format = '44100:16:2', bufferMs = 1000 } = {}) {
  const folder = newFolder();
  const fifo = join(folder, 'fifo');
  theirs('mkfifo', [fifo]);
  const config = [
    `[server]\ndatadir = ${folder}\n[http]\nenabled = false\n[tcp]\nenabled = false\n[stream]\nbuffer = ${bufferMs}`,
    `source = pipe://${fifo}?name=t&mode=read&codec=${codec}&sampleformat=${format}\n[logging]\nsink = stderr\n`,
  ];
  const server = network.start(theirPath('snapserver'), ['-c', scratchFile(config.join('\n'))], {
    env: { HOME: folder },
  });
  await network.bound('tcp', 1704);
  return {
    ...server,
    joined: () => until('a client says hello', () => /Hello from/.test(server.stderr())),
    play: (bytes) => writeFile(fifo, bytes),
  };
}

/** Waits until `rooms` has this many lines, and gives them. */
export const roomsOf = (mix, count) =>
  until(`there are ${count} rooms`, () => {
    const lines = readFileSync(join(mix.path, 'rooms'), 'utf8').split('\n').slice(0, -1);
    return lines.length === count && lines;
  });

/**
 * Players that keep to a clock rightly skip or stretch sound when a busy machine holds them up. That is seldom, and a
 * fault of ours is not, so a test of them gets three tries.
 */
export const onTime = (body) => async (t) => {
  for (const which of ['first', 'second']) {
    try {
      return await body(t);
    } catch (error) {
      t.diagnostic(`${which} try: ${error.message}`);
    }
  }
  await body(t);
};
