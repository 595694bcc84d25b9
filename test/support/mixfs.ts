// Starts a mixfs on a real mount, and uses its files.

import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, realpathSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { start } from './background';
import { ourPath, runProgram, scratch, scratchFile, theirPath } from './run';
import { until } from './sound';

/** Keeps a test away from the machine's own sound cards. */
export const NO_CARDS = { ALSA_CONFIG_PATH: scratchFile('') };

/** A buffer that rides out the stalls of a busy machine. */
export const SAFE_BUFFER_MS = 1000;

export const newFolder = () => realpathSync(mkdtempSync(join(scratch, 'mix-')));

export const isMounted = (path) =>
  readFileSync('/proc/self/mounts', 'utf8').includes(` ${path.replaceAll(' ', '\\040')} fuse.mixfs `);

export const unmount = (path, ...flags) => runProgram(theirPath('fusermount3'), ['-u', ...flags, path]);

/** Asserts that a program from `start` ends well and silently. */
export async function succeeds(program) {
  const { status, stdout, stderr } = await program.ended;
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout;
}

/**
 * Runs `mixfs -f` until `t.after`. With `pulse` (from startPulse) it plays on that card; with `devices`, on those;
 * and otherwise into a file that `played()` reads. `socket` is its 9P socket.
 */
export async function startMixfs(t, options = {}) {
  const { pulse, bufferMs = SAFE_BUFFER_MS, args = [], env = {}, folder = newFolder() } = options;
  const [path, socket, out] = ['mnt', '9p', 'out.raw'].map((name) => join(folder, name));
  const devices = options.devices ?? (pulse ? [] : [`file:${out}`]);
  const words = ['-f', '-m', path, '-s', socket, '-b', bufferMs, ...args, ...devices];
  const server = start(ourPath('mixfs'), words, { env: { ...(pulse?.env ?? NO_CARDS), ...env } });
  t.after(async () => {
    await server.stop();
    if (isMounted(path)) unmount(path, '-z');
  });
  const audio = join(path, 'audio');
  await until('mixfs serves', async () => {
    assert.ok(server.running(), `mixfs ended: ${server.stderr()}`);
    return isMounted(path) && (await readFile(join(path, 'streams')).catch(() => false));
  });

  const read = async (name) => (await readFile(join(path, name), 'utf8')).split('\n').slice(0, -1);
  const mix = {
    server,
    folder,
    path,
    socket,
    audio,
    played: () => readFileSync(out),
    /** The lines of `volume`. */
    volume: () => read('volume'),
    status: () => read('status'),
    /** Writes to `volume` or `streams` in one write. */
    control: (name, text) => writeFile(join(path, name), text, { flag: 'r+' }),

    streams: async () =>
      (await read('streams')).map((line) => {
        const [id, state, gain, seconds, underruns, pid, ...command] = line.split(' ');
        return {
          id: +id,
          state,
          gain: +gain,
          seconds: +seconds,
          underruns: +underruns,
          pid: +pid,
          command: command.join(' '),
        };
      }),

    /** Waits for a program's stream to be there, and to pass `check`. */
    streamOf: (program, check = () => true) =>
      until('the stream is as expected', async () =>
        (await mix.streams()).find((stream) => stream.pid === program.pid && check(stream)),
      ),

    /** Starts a bash script, with `$audio` and `$mix` set and our commands on PATH. */
    shell(script, ...words) {
      const variables = { audio, mix: path, PATH: `${ourPath('')}:${process.env.PATH}` };
      const program = start(theirPath('bash'), ['-o', 'pipefail', '-c', script, 'bash', ...words], {
        env: variables,
        cwd: folder,
      });
      t.after(() => void program.kill('SIGKILL'));
      return program;
    },

    /** Starts a cat of these bytes into `audio`, or into another file. */
    play: (bytes, name = 'audio') => mix.shell('exec cat "$1" >"$mix/$2"', scratchFile(bytes), name),
  };
  return mix;
}
