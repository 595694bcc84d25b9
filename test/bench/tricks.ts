// What each trick gains. A trick is taken away from outside, by a script that Node runs first, so the product has no switch.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startJukefs } from '../support/jukefs';
import { newFolder } from '../support/mixfs';
import { ourPath, ROOT, scratchFile, theirs } from '../support/run';
import { makeLibrary } from './jukefs';
import { oneSecond, tenMinutes } from './material';
import { measureTogether, printTable, type Command } from './measure';
import { peakMb, withCleanup } from './processes';

const LEAST_GAIN = 0.05;

const script = (text) => scratchFile(text, '.js');
const node = (args, rest = {}): Command => ({ argv: [process.execPath, ...args], ...rest });

/** Given a flag that no one sets, it is the same script for the side that keeps the trick. */
const ignoringFlag = (flag) =>
  script(`const v8 = require('node:v8'), set = v8.setFlagsFromString;
    v8.setFlagsFromString = (text) => text.startsWith('${flag}') || set(text);`);

function row(trick, job, unit, kept, removed) {
  const gain = 1 - kept / removed;
  const verdict = `${(100 * gain).toFixed(0)}%${gain < LEAST_GAIN ? ' (MISSES 5%)' : ''}`;
  return [trick, job, `${kept.toFixed(0)} ${unit}`, `${removed.toFixed(0)} ${unit}`, verdict];
}

function cpuRow(trick, job, commands, runs = 5) {
  const [kept, removed] = measureTogether(commands, runs).map(({ cpuSeconds }) => 1000 * cpuSeconds);
  return row(trick, job, 'ms CPU', kept, removed);
}

function packRows() {
  // time(1) counts in steps of 10 ms, so each figure is of many starts.
  const twenty = (...args): Command => ({
    argv: [
      '/bin/sh',
      '-c',
      'for i in $(seq 20); do "$@" || exit; done',
      'sh',
      process.execPath,
      ...args,
      oneSecond('flac'),
    ],
  });
  const launcher = ourPath('flacdec');
  const otherNode = script(`Object.defineProperty(process, 'version', { value: 'another' });`);
  const unpacked = script(`require('${ROOT}/dist/lib/cli/main').main(require('${ROOT}/dist/cmd/flacdec').tool);`);
  const nothing = script('');
  const job = 'flacdec, 1 s, 20 times';
  return [
    cpuRow('modules in one pack', job, [twenty('-r', otherNode, launcher), twenty('-r', otherNode, unpacked)]),
    cpuRow('bytecode in the pack', job, [twenty('-r', nothing, launcher), twenty('-r', otherNode, launcher)]),
  ];
}

function optimiserRows() {
  return [
    ['flacdec', 'flac'],
    ['aacdec', 'm4a'],
    ['flacenc', 'wav'],
  ].map(([tool, type]) => {
    const without = (flag) => node(['-r', ignoringFlag(flag), ourPath(tool)], { input: tenMinutes(type) });
    return cpuRow('--interrupt-budget', `${tool}, 10 min`, [without('--none'), without('--interrupt-budget')], 15);
  });
}

/** A job of transcode's, over tracks that each have a cover of 12 MB. */
function collectionRow() {
  const [source, mirror] = [newFolder(), newFolder()];
  const track = scratchFile(readFileSync(oneSecond('flac')));
  const cover = scratchFile(Buffer.alloc(12e6, 'cover'));
  theirs('metaflac', [`--import-picture-from=3|image/jpeg||9x9x24|${cover}`, track]);
  for (let i = 0; i < 16; i++) writeFileSync(join(source, `${i}.flac`), readFileSync(track));
  const command = (preload): Command => ({
    argv: [ourPath('transcode'), '-B', '-j1', `SRC=${source}`, `DST=${mirror}`, 'FORMAT=opus'],
    env: { NODE_OPTIONS: `-r ${script(preload)}` },
  });
  const blind = 'const real = process.memoryUsage; process.memoryUsage = () => ({ ...real(), arrayBuffers: 0 });';
  const [kept, removed] = measureTogether([command(''), command(blind)], 3);
  return row('forced collection', 'transcode, covers of 12 MB', 'MB', kept.peakMB, removed.peakMB);
}

async function scanPeakMb(music, flag) {
  let peak;
  await withCleanup(async (t) => {
    const env = { NODE_OPTIONS: `-r ${ignoringFlag(flag)}` };
    peak = peakMb((await startJukefs(t, music, { device: 'null', env })).server.pid);
  });
  return peak;
}

async function nurseryRow() {
  const [flag, music] = ['--semi-space-growth-factor', makeLibrary(20_000)];
  return row(flag, 'jukefs, 20,000 tracks', 'MB', await scanPeakMb(music, '--none'), await scanPeakMb(music, flag));
}

/** Each package's documented way to decode, given `chunk`s of a file. Opus's takes packets, so its pages are split first. */
const PUBLIC_DECODERS = {
  mp3: ['mpg123-decoder', 'MPEGDecoder', 'chunks(file)', 'decode'],
  flac: ['@wasm-audio-decoders/flac', 'FLACDecoder', 'chunks(file)', 'decode'],
  ogg: ['@wasm-audio-decoders/ogg-vorbis', 'OggVorbisDecoder', 'chunks(file)', 'decode'],
  opus: ['opus-decoder', 'OpusDecoder', 'oggPackets(file).slice(2)', 'decodeFrame'],
};

const publicDecoding = ([name, decoder, inputs, method]) => `
  const fs = require('node:fs'), file = fs.readFileSync(0);
  const { interleaveFloats } = require('${ROOT}/dist/lib/pcm/planar');
  function* chunks(bytes) { for (let at = 0; at < bytes.length; at += 65536) yield bytes.subarray(at, at + 65536); }
  function oggPackets(bytes) {
    const packets = [];
    for (let at = 0, parts = []; at < bytes.length; ) {
      const sizes = bytes.subarray(at + 27, (at += 27 + bytes[at + 26]));
      for (const size of sizes) {
        parts.push(bytes.subarray(at, (at += size)));
        if (size < 255) packets.push(Buffer.concat(parts.splice(0)));
      }
    }
    return packets;
  }
  const decoder = new (require('${ROOT}/node_modules/${name}').${decoder})();
  decoder.ready.then(async () => {
    for (const input of ${inputs}) {
      const { channelData, samplesDecoded } = await decoder.${method}(input);
      const out = Buffer.allocUnsafe(4 * samplesDecoded);
      if (samplesDecoded > 0) interleaveFloats(channelData, 16, out);
      fs.writeSync(1, out);
    }
  });`;

/** These reaches are not for speed, and stay whatever they gain. */
const NEEDED_FOR = { mp3: 'free format', opus: 'large packets' };

const heapRows = () =>
  Object.entries(PUBLIC_DECODERS).map(([type, decoder]) => {
    const rest = { input: tenMinutes(type), env: { AUDIO9_ENGINE: 'portable', AUDIO9_THREADS: 1 } };
    const commands = [node([ourPath('anydec'), '-o', 's16'], rest), node([script(publicDecoding(decoder))], rest)];
    const cells = cpuRow(`heap of ${decoder[0]}`, `portable ${type}, 10 min`, commands);
    return type in NEEDED_FOR ? cells.with(-1, `${cells.at(-1).split(' ')[0]}; needed for ${NEEDED_FOR[type]}`) : cells;
  });

export async function benchTricks() {
  const rows = [...packRows(), ...optimiserRows(), collectionRow(), ...heapRows(), await nurseryRow()];
  printTable('What each trick gains', [['trick', 'where it applies', 'with', 'without', 'gain'], ...rows]);
}
