// `make demo`: sends a tune through the encoders and decoders, showing each command, and checks what comes back.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tune } from './tune';

const folder = process.argv[2];
const env = { ...process.env, PATH: `${join(__dirname, '../../bin')}:${process.env.PATH}` };
const original = tune();

const sh = (command) =>
  execFileSync('sh', ['-c', command], { cwd: folder, env, maxBuffer: 1 << 28, stdio: ['ignore', 'pipe', 'inherit'] });

function likeness(decoded) {
  assert.equal(decoded.length, original.length, 'the length changed');
  if (decoded.equals(original)) return 'identical';
  let signal = 0;
  let noise = 0;
  for (let at = 0; at < original.length; at += 2) {
    signal += original.readInt16LE(at) ** 2;
    noise += (original.readInt16LE(at) - decoded.readInt16LE(at)) ** 2;
  }
  const decibels = 10 * Math.log10(signal / noise);
  assert.ok(decibels > 15, `the error is only ${decibels.toFixed(0)} dB down`);
  return `same length, error ${decibels.toFixed(0)} dB down`;
}

/** The file that is made, the command that makes it, and the one that reads it back. */
const TRIPS = [
  ['tune.wav', 'wavenc <tune.raw >tune.wav', 'wavdec <tune.wav'],
  ['tune.flac', 'flacenc -T TITLE=Tune <tune.wav >tune.flac', 'flacdec <tune.flac'],
  ['tune.mp3', 'flacdec <tune.flac | mp3enc -V 2 >tune.mp3', 'mp3dec <tune.mp3'],
  ['tune.ogg', 'flacdec <tune.flac | oggenc -q 5 >tune.ogg', 'oggdec <tune.ogg'],
  ['tune.opus', 'flacdec <tune.flac | opusenc -b 96 >tune.opus', 'opusdec <tune.opus'],
  ['tune.m4a', 'flacdec <tune.flac | aacenc >tune.m4a', 'aacdec <tune.m4a'],
  ['tune.adf', 'adftool tune.mp3 tune.adf', 'adftool <tune.adf | mp3dec'],
  ['96k.flac', 'pcmconv -o s24r96000 <tune.raw | flacenc -i s24r96000 >96k.flac', 'anydec 96k.flac'],
];

mkdirSync(folder, { recursive: true });
writeFileSync(join(folder, 'tune.raw'), original);
const kilobytes = (name) => `${Math.round(statSync(join(folder, name)).size / 1000)} kB`;
console.log(`${folder}/tune.raw is ${original.length / 4 / 44100} s of raw PCM, ${kilobytes('tune.raw')}.\n`);

for (const [name, encode, decode] of TRIPS) {
  console.log(`$ ${encode}`);
  sh(encode);
  console.log(`$ ${decode} >back.raw`);
  sh(`${decode} >back.raw`);
  console.log(`  ${name}: ${kilobytes(name)}; ${likeness(readFileSync(join(folder, 'back.raw')))}\n`);
}

const versions = sh('anydec --version').toString();
console.log(`$ anydec --version\n${versions}`);
if (versions.includes('(portable)') && !process.env.AUDIO9_ENGINE) {
  console.log('The C libraries are faster than the portable engine: `make deps` installs them.');
}
console.log(`The tools are in bin/. To listen: bin/audioplay ${folder}/tune.flac`);
