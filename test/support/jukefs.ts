// Makes libraries of music, starts a jukefs or the real mpd on one, and speaks MPD's protocol to either.

import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { SECLUDED } from '../play/setting';
import { start } from './background';
import { fixture } from './cache';
import { newFolder, unmount } from './mixfs';
import { ourPath, theirPath } from './run';
import { until } from './sound';

const RAW = '--force-raw-format --endian=little --sign=signed --channels=2 --bps=16 --sample-rate=44100'.split(' ');

/** Raw PCM as a FLAC file that states its length. */
export const flacOf = (pcm) =>
  fixture('flac', ['-sc', '--no-padding', '--no-seektable', ...RAW, `--input-size=${pcm.length}`, '-'], { input: pcm });

const sized = (text) => Buffer.concat([Buffer.from(Uint32Array.of(Buffer.byteLength(text)).buffer), Buffer.from(text)]);

/** A file from `flacOf`, with these `NAME=value` comments in place of its own. Far quicker than metaflac. */
export function tagged(flac, comments) {
  const COMMENTS_AT = 42;
  const count = Buffer.from(Uint32Array.of(comments.length).buffer);
  const block = Buffer.concat([Buffer.of(0x84, 0, 0, 0), sized(''), count, ...comments.map(sized)]);
  block.writeUIntBE(block.length - 4, 1, 3);
  const framesAt = COMMENTS_AT + 4 + flac.readUIntBE(COMMENTS_AT + 1, 3);
  return Buffer.concat([flac.subarray(0, COMMENTS_AT), block, flac.subarray(framesAt)]);
}

/** Writes `{ path: bytes }` under a folder, and returns the folder. */
export function library(files, folder = join(newFolder(), 'music')) {
  mkdirSync(folder, { recursive: true });
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes);
  }
  return folder;
}

export const quoted = (word) => `"${word.replace(/["\\]/g, '\\$&')}"`;

/** Connects to a socket's path or a port of loopback. `ask` gives the lines of a reply, with its last. */
export async function mpdClient(t, address) {
  const socket = typeof address === 'number' ? connect(address, '127.0.0.1') : connect(address);
  t.after(() => void socket.destroy());
  const chunks = [];
  let [tail, wake] = ['\n', () => undefined];
  socket.on('error', () => undefined).on('close', () => wake());
  socket.on('data', (chunk) => {
    chunks.push(chunk);
    tail = (tail + chunk.subarray(-1000).toString()).slice(-1000);
    wake();
  });

  async function reply() {
    while (!/\n(OK|ACK )[^\n]*\n$/.test(tail) && !socket.destroyed) await new Promise((resolve) => (wake = resolve));
    tail = '\n';
    return Buffer.concat(chunks.splice(0));
  }

  const linesOf = (bytes) => bytes.toString().split('\n').slice(0, -1);
  const client = {
    socket,
    greeting: linesOf(await reply())[0],
    askBytes: (request) => (socket.write(`${request}\n`), reply()),
    ask: async (request) => linesOf(await client.askBytes(request)),
    /** The request must succeed. Gives the last value of each field. */
    async fields(request) {
      const lines = await client.ask(request);
      assert.equal(lines.pop(), 'OK', request);
      return Object.fromEntries(lines.map((line) => line.split(/: (.*)/s)));
    },
  };
  return client;
}

const isMounted = (path) => readFileSync('/proc/self/mounts', 'utf8').includes(` ${path} fuse.jukefs `);

/**
 * Runs `jukefs -f` until `t.after`, and by default waits for its scan. It plays into a file that `played()` reads,
 * unless given a `device`; `''` is the default one. A second call with the same `folder` has the same state.
 */
export async function startJukefs(t, music, options = {}) {
  const { folder = newFolder(), args = [], env = {}, waitsForScan = true } = options;
  const [path, state, socket, out] = ['mnt', 'state', 'mpd', 'out.raw'].map((name) => join(folder, name));
  const device = options.device ?? `file:${out}`;
  const words = ['-f', '-m', path, '-d', state, '--mpd', socket, ...(device ? ['-o', device] : []), ...args];
  const server = start(ourPath('jukefs'), [...words, ...[music].flat()], { env: { ...SECLUDED, ...env } });
  t.after(async () => {
    await server.stop();
    if (isMounted(path)) unmount(path, '-z');
  });
  const juke = {
    server,
    folder,
    path,
    state,
    socket,
    played: () => readFileSync(out),
    lines: async (name) => (await readFile(join(path, name), 'utf8')).split('\n').slice(0, -1),
    rows: async (name) => (await juke.lines(name)).map((line) => line.split('\t')),
    fields: async (name = 'status') => Object.fromEntries((await juke.lines(name)).map((line) => line.split(/=(.*)/s))),
    write: (name, text, flag = 'w') => writeFile(join(path, name), text, { flag }),
    ctl: (...lines) => juke.write('ctl', `${lines.join('\n')}\n`),
    add: (...lines) => juke.write('queue', `${lines.join('\n')}\n`),
    queued: async () => (await juke.rows('queue')).map((row) => row[3]),
    /** Waits until `status` has these fields, and gives them all. */
    reaches: (wanted) =>
      until(`status has ${JSON.stringify(wanted)}`, async () => {
        const fields = await juke.fields();
        return Object.entries(wanted).every(([name, value]) => fields[name] === value) && fields;
      }),
    rescan: () => juke.ctl('rescan').then(() => juke.reaches({ scanning: 'no' })),
    client: () => mpdClient(t, socket),
  };
  await until('jukefs serves', async () => {
    assert.ok(server.running(), `jukefs ended: ${server.stderr()}`);
    return isMounted(path) && (await juke.fields().catch(() => false));
  });
  if (waitsForScan) await juke.reaches({ scanning: 'no' });
  return juke;
}

/** Runs the real mpd until `t.after`, on a Unix socket alone and with no network, playing to nowhere. */
export async function startMpd(t, music, folder = newFolder()) {
  const [socket, settings] = [join(folder, 'socket'), join(folder, 'mpd.conf')];
  mkdirSync(join(folder, 'playlists'), { recursive: true });
  const lines = Object.entries({
    music_directory: music,
    playlist_directory: join(folder, 'playlists'),
    db_file: join(folder, 'db'),
    sticker_file: join(folder, 'stickers'),
    bind_to_address: socket,
    zeroconf_enabled: 'no',
    max_output_buffer_size: '262144',
  }).map(([name, value]) => `${name} ${quoted(value)}`);
  writeFileSync(
    settings,
    [...lines, 'audio_output {', 'type "null"', 'name "null"', 'mixer_type "software"', '}\n'].join('\n'),
  );
  const asRoot = process.getuid() === 0 ? [] : ['--map-root-user'];
  const server = start(theirPath('unshare'), [...asRoot, '--net', theirPath('mpd'), '--no-daemon', settings]);
  t.after(() => server.stop('SIGKILL'));
  const client = await until('mpd serves', async () => {
    assert.ok(server.running(), `mpd ended: ${server.stderr()}`);
    const attempt = existsSync(socket) && (await mpdClient(t, socket));
    return attempt?.greeting && attempt;
  });
  return { server, socket, folder, client };
}

/** Waits for the end of any scan, by MPD's protocol. */
export async function scanned(client) {
  while ((await client.fields('status')).updating_db) await client.ask('idle update');
}
