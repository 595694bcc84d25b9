// The benchmark's inputs: ten minutes of 44.1 kHz stereo in each format, made by the C tools.

import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tune } from '../support/pcm';
import { scratch, theirs } from '../support/run';

export const MINUTE_BYTES = 60 * 44100 * 4;

/** KEEP in the environment names a folder in which the inputs outlast the run. */
const folder = process.env.KEEP || scratch;
const corpus = process.argv[2];

/** The numbers of the 44.1 kHz stereo files in the subset of the IETF's FLAC test files. */
const MUSIC = /^subset-(0[1-9]|1[0-3]|1[678]|2[467])-.*\.flac$/;

export const describeMaterial = () =>
  corpus ? "music from the IETF's FLAC test files" : 'a synthesised tune (give CORPUS= for music)';

function music() {
  if (!corpus) return tune(60 * 44100);
  const names = readdirSync(join(corpus, 'flac'))
    .filter((name) => MUSIC.test(name))
    .sort();
  const raw = ['-sdc', '--force-raw-format', '--endian=little', '--sign=signed'];
  return Buffer.concat(names.map((name) => theirs('flac', [...raw, join(corpus, 'flac', name)])));
}

const SOX_RAW = ['-t', 's16', '-r', 44100, '-c', 2];
const bySox = (to, from) => theirs('sox', [from, to]);
const byFfmpeg =
  (...codec) =>
  (to, from) =>
    theirs('ffmpeg', ['-v', 'error', '-i', from, ...codec, to]);

/** Each makes its format from a WAV. */
const MAKERS = {
  wav: bySox,
  au: bySox,
  aiff: bySox,
  flac: (to, from) => theirs('flac', ['-s', '--no-seektable', '-o', to, from]),
  mp3: (to, from) => theirs('lame', ['--quiet', '-V2', from, to]),
  ogg: (to, from) => theirs('oggenc', ['-Q', '-q5', '-o', to, from]),
  opus: (to, from) => theirs('opusenc', ['--quiet', '--bitrate', 128, from, to]),
  m4a: byFfmpeg('-c:a', 'aac', '-b:a', '128k', '-aac_pns', 0),
  'alac.m4a': byFfmpeg('-c:a', 'alac'),
};

function made(name, make) {
  const path = join(folder, name);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  make(join(folder, `unfinished-${name}`));
  renameSync(join(folder, `unfinished-${name}`), path);
  return path;
}

export const tenMinutes = (type) =>
  made(`10.${type}`, (to) => {
    if (type === 'raw') writeFileSync(to, Buffer.alloc(10 * MINUTE_BYTES, music()));
    else if (type === 'wav') theirs('sox', [...SOX_RAW, tenMinutes('raw'), to]);
    else MAKERS[type](to, tenMinutes('wav'));
  });

const firstSeconds = (seconds) =>
  made(`${seconds}s.wav`, (to) => theirs('sox', [tenMinutes('wav'), to, 'trim', 0, seconds]));

export const threeMinutes = () => firstSeconds(180);

export const oneSecond = (type) => made(`second.${type}`, (to) => MAKERS[type](to, firstSeconds(1)));

/** Ten hours of AAC at 32 kb/s, with the index last. */
export const audiobook = () =>
  made('book.m4b', (to) => {
    const minute = made('minute.m4a', (part) => byFfmpeg('-ac', 1, '-b:a', '32k')(part, firstSeconds(60)));
    theirs('ffmpeg', ['-v', 'error', '-stream_loop', 599, '-i', minute, '-c', 'copy', to]);
  });

/** One stream of the ten minutes over and over. Lossy packets are copied, which spares an hour's encoding. */
export function manyMinutes(type, minutes) {
  return made(`${minutes}.${type}`, (to) => {
    const [from, copies] = [tenMinutes(type), minutes / 10];
    if (type === 'raw') for (let i = 0; i < copies; i++) appendFileSync(to, readFileSync(from));
    else if (['mp3', 'ogg', 'opus'].includes(type))
      theirs('ffmpeg', ['-v', 'error', '-stream_loop', copies - 1, '-i', from, '-c', 'copy', to]);
    else theirs('sox', [...new Array(copies).fill(tenMinutes('wav')), to]);
  });
}
