// Files to play, and ways to run audioplay that keep it away from the machine's own mixers and sound cards.

import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { start } from '../support/background';
import { newFolder, NO_CARDS } from '../support/mixfs';
import { ourPath, scratch, scratchFile, theirs } from '../support/run';
import { assertSameSound, noise } from '../support/sound';

/** Other tests mount mixers too. This leaves only our own in the table of mounts that audioplay reads. */
const HIDE_MOUNTS = scratchFile(
  `const fs = require('node:fs');
  const { readFileSync } = fs;
  const isOurs = (line) => line.includes(${JSON.stringify(scratch.split('/').at(-1))});
  fs.readFileSync = (path, ...rest) => {
    const content = readFileSync(path, ...rest);
    return path === '/proc/self/mounts' ? content.split('\\n').filter(isOurs).join('\\n') : content;
  };`,
  '.cjs',
);

export const SECLUDED = { ...NO_CARDS, NODE_OPTIONS: `--require ${HIDE_MOUNTS}` };

/** Holds a whole short test, so that the only wait is for its end. */
export const LARGE_BUFFER = ['-b', 2000];

/** A WAV of raw 16-bit PCM. */
export function wav(data, { rate = 44100, channels = 2 } = {}) {
  const header = Buffer.from('RIFF____WAVEfmt \x10\0\0\0\x01\0____________\x10\0data____', 'latin1');
  header.writeUInt32LE(36 + data.length, 4);
  header.writeUInt16LE(channels, 22);
  header.writeUInt32LE(rate, 24);
  header.writeUInt32LE(rate * channels * 2, 28);
  header.writeUInt16LE(channels * 2, 32);
  header.writeUInt32LE(data.length, 40);
  return Buffer.concat([header, data]);
}

/** A hundredth of a second that no other number gives. */
export const blip = (number) => noise(0.01, { seed: number });
export const blips = (...numbers) => Buffer.concat(numbers.map(blip));

/** Encodes a WAV with ffmpeg, into a file, so that its header is finished. */
export function encoded(input, extension, ...args) {
  const path = scratchFile('', `.${extension}`);
  theirs('ffmpeg', ['-v', 'error', '-y', '-i', '-', ...args, path], { input });
  return readFileSync(path);
}

/** Makes a folder of `{ path: content }`. A number stands for a WAV of that blip. */
export function folderOf(files) {
  const folder = newFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'number' ? wav(blip(content)) : content);
  }
  return folder;
}

/** Starts audioplay into a file, which `played()` reads. `ended` also has `sound`, and stderr as `lines`. */
export function startPlayer(args, { env = {}, cwd = undefined, input = undefined } = {}) {
  const out = join(newFolder(), 'out.raw');
  const player = start(ourPath('audioplay'), ['-o', `file:${out}`, ...args], { env: { ...SECLUDED, ...env }, cwd });
  if (input) player.stdin.end(input);
  const played = () => (existsSync(out) ? readFileSync(out) : Buffer.alloc(0));
  const ended = player.ended.then((end) => ({ ...end, sound: played(), lines: end.stderr.split('\n').slice(0, -1) }));
  return { ...player, played, ended };
}

export const play = (args, options = {}) => startPlayer(args, options).ended;

export const failuresOf = ({ lines }) =>
  lines.filter((line) => !/^(playing|title|station): /.test(line)).map((line) => line.replace(/^audioplay: /, ''));

/** Asserts the sound, the messages, and the status that they call for. */
export function assertPlayed(result, sound, failures = []) {
  assert.deepEqual(failuresOf(result), failures);
  assert.equal(result.status, failures.length > 0 ? 1 : 0);
  assertSameSound(result.sound, sound);
}

/** Listens on loopback until `t.after`, and returns the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A web server of `{ path: content or handler }`, with blips as in `folderOf`. Returns its URL. */
export async function serve(t, routes) {
  const server = createServer((request, response) => {
    const route = routes[decodeURIComponent(request.url)];
    if (typeof route === 'function') return route(response, request);
    if (route === undefined) response.statusCode = 404;
    response.end(typeof route === 'number' ? wav(blip(route)) : route);
  });
  return `http://127.0.0.1:${await listen(t, server)}`;
}

export const redirect = (location, status = 302) => {
  return (response) => response.writeHead(status, { location }).end();
};
