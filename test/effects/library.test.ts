// Each function of audio9-effects(3) gives its command's bytes. The commands are tested against peers.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as api from '../../dist/lib/index';
import { soxFile, tune } from '../support/pcm';
import { ours, run, scratchFile } from '../support/run';

const RAW = tune(44100);
const WAV = scratchFile(soxFile(tune(30000, { seed: 2 })));

/** In pieces that no step of an effect divides. */
function blocks() {
  const sizes = Array.from({ length: Math.ceil(RAW.length / 1324) }, (_, index) => 1324 * index);
  return sizes.map((at) => ({ format: api.DEFAULT_FORMAT, data: RAW.subarray(at, at + 1324) }));
}

async function bytesIn(stream) {
  const pieces = [];
  for await (const { data } of stream) pieces.push(data);
  return Buffer.concat(pieces);
}

const BANDS = [
  { type: 'highpass', hertz: 90 },
  { type: 'bass', gainDb: -3 },
  { type: 'peak', hertz: 900, gainDb: -4, q: 2 },
];
const CUT = { startSeconds: 0.1, endSeconds: -0.2, silenceDb: -12, padAfterSeconds: 0.1 };

const CALLS = {
  'pcmamp -g -3': () => api.amplify(blocks(), -3),
  'pcmcompress -b 9 -t 32000': () => api.compress(blocks(), { blockBits: 9, targetLevel: 32000 }),
  'pcmcut -s 0.1 -e -0.2 --silence -12 --pad 0,0.1': () => api.cut(blocks(), CUT),
  'pcmfade --in 0.3 --out 0.4': () => api.fade(blocks(), { inSeconds: 0.3, outSeconds: 0.4 }),
  'pcmeq --highpass 90 --bass -3 --peak 900,-4,2': () => api.equalize(blocks(), BANDS),
  'pcmnorm -l -12 -p -5': () => api.normalize(blocks(), { loudnessLufs: -12, truePeakDb: -5 }),
  'pcmtempo 1.3': () => api.changeTempo(blocks(), 1.3),
  'pcmconv --channels 2,1,1': () => api.pickChannels(blocks(), [2, 1, 1]),
  'pcmmix -o s24 -g -6 --at 0.2 - --duck 9 WAV': () =>
    api.mix(
      [
        { input: RAW, gainDb: -6, atSeconds: 0.2 },
        { input: WAV, duckDb: 9 },
      ],
      { format: 's24' },
    ),
  'pcmmix --crossfade 0.1 WAV -i c1 -': () =>
    api.mix([{ input: WAV }, { input: RAW, format: 'c1' }], { crossfadeSeconds: 0.1 }),
};

for (const [command, call] of Object.entries(CALLS)) {
  test(`as ${command}`, async () => {
    const [name, ...args] = command.split(' ').map((word) => (word === 'WAV' ? WAV : word));
    assert.ok((await bytesIn(call())).equals(ours(name, args, { input: RAW })));
  });
}

test('measureLevels gives the figures of pcmstat', async () => {
  const { loudness } = JSON.parse(ours('pcmstat', ['-j'], { input: RAW }).toString());
  assert.ok(Math.abs((await api.measureLevels(blocks())).loudnessLufs - loudness) <= 0.005);
});

test('clipping and a missed loudness are told once', async () => {
  const heard = [];
  const listen = (value) => heard.push(value);
  await bytesIn(api.amplify(blocks(), 12, { onClip: listen }));
  await bytesIn(api.convert(api.amplify(api.convert(blocks(), 'f64'), 12), 's16', { onClip: listen }));
  await bytesIn(api.normalize(blocks(), { loudnessLufs: 0, truePeakDb: -9, onWarning: listen }));
  const count = Number(/\d+/.exec(run('pcmamp', ['-g', 12], { input: RAW }).stderr));
  assert.deepEqual(heard.slice(0, 2), [count, count]);
  assert.match(heard.slice(2).join('\n'), /^reached .* not 0,.*$/);
});

test('a bad value is a usage error that names it', async () => {
  for (const [stream, message] of [
    [api.amplify(blocks(), '3'), /gainDb is '3'/],
    [api.cut(blocks(), { lengthSeconds: 1, endSeconds: 1 }), /not both/],
    [api.fade(blocks(), { inSeconds: -1 }), /inSeconds/],
    [api.equalize(blocks(), [{ type: 'notch' }]), /type is 'notch'/],
    [api.equalize(blocks(), [{ type: 'peak', hertz: 100 }]), /gainDb is undefined/],
    [api.normalize(blocks(), { loudnessLufs: 3 }), /loudnessLufs/],
    [api.changeTempo(blocks(), NaN), /factor is NaN/],
    [api.pickChannels(blocks(), [0]), /a channel/],
    [api.mix([]), /one or more/],
    [api.mix([{}]), /the input is undefined/],
  ]) {
    await assert.rejects(bytesIn(stream), { kind: 'usage', message });
  }
});

test('a signal stops normalize while it is still reading', async () => {
  const stopping = new AbortController();
  function* endless() {
    for (let count = 0; ; count++) {
      if (count === 3) setImmediate(() => stopping.abort(new Error('enough')));
      yield { format: api.DEFAULT_FORMAT, data: RAW };
    }
  }
  await assert.rejects(bytesIn(api.normalize(endless(), { signal: stopping.signal })), /enough/);
});
