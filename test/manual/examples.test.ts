// Runs each page's examples in turn, in a folder that starts with the files which examples may assume.

import assert from 'node:assert/strict';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { SECLUDED } from '../play/setting';
import { startPulse } from '../support/pulse';
import { ENGINES, ROOT, runProgram, scratch, shell, theirs } from '../support/run';
import { PAGES, unescaped } from './manual';

const SECONDS = 2;
const samples = join(scratch, 'samples');

before(() => {
  mkdirSync(samples);
  const make = (name, words, options = {}) => theirs(name, words.split(' '), { cwd: samples, ...options });
  make('sox', `-R -n -b 16 -c 2 -r 44100 a.wav synth ${SECONDS} pluck C4 pluck G4 gain -6`);
  for (const extension of ['raw', 'au', 'aiff']) make('sox', `a.wav a.${extension}`);
  const cover = make('ffmpeg', '-v error -f lavfi -i color=red:16x16 -frames:v 1 -c:v mjpeg -f image2pipe -');
  writeFileSync(join(scratch, 'cover.jpg'), cover);
  const gains = ['TRACK', 'ALBUM'].map((kind) => `-T REPLAYGAIN_${kind}_GAIN=-3.0 -T REPLAYGAIN_${kind}_PEAK=0.5`);
  make('flac', `-s -T TITLE=Tune -T ARTIST=Piano ${gains.join(' ')} --picture=../cover.jpg a.wav`);
  make('lame', '--quiet --tt Tune a.wav a.mp3');
  make('oggenc', '-Q -t Tune a.wav');
  make('opusenc', '--quiet --title Tune a.wav a.opus');
  const mp3 = make('lame', '--quiet a.wav -');
  writeFileSync(
    join(samples, 'a.adf'),
    mp3.map((byte) => byte ^ 0x22),
  );
});

function freshFolder() {
  const folder = mkdtempSync(join(scratch, 'example-'));
  cpSync(samples, folder, { recursive: true });
  return folder;
}

function assertSucceeds({ status, stderr }, folder) {
  assert.equal(status, 0, stderr);
  // Only files are looked at: a mixer that was just unmounted may remove its folder at any moment.
  const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  const empty = files.map(({ name }) => name).filter((name) => statSync(join(folder, name)).size === 0);
  assert.deepEqual(empty, []);
}

function runModule(source, cwd) {
  if (mkdirSync(join(cwd, 'node_modules'), { recursive: true })) symlinkSync(ROOT, join(cwd, 'node_modules/audio9'));
  return runProgram(process.execPath, ['--input-type=module', '-e', source], { cwd });
}

for (const { file, number, section } of PAGES) {
  const blocks = [...section('EXAMPLES').matchAll(/^\.Bd -literal.*\n([^]*?)\n\.Ed$/gm)];
  const examples = blocks.map(([, text]) => unescaped(text));
  if (number !== '7') test(`${file} has examples`, () => assert.ok(examples.length > 0));
  let cwd;
  for (const example of examples) {
    test(`${file}: ${example.split('\n')[0]}`, () => {
      cwd ??= freshFolder();
      const env = { HOME: cwd, XDG_RUNTIME_DIR: cwd };
      assertSucceeds(number === '3' ? runModule(example, cwd) : shell(`set -e\n${example}`, { cwd, env }), cwd);
    });
  }
}

test("the README's pipelines", async (t) => {
  const blocks = readFileSync(join(ROOT, 'README.md'), 'utf8').split('```');
  const script = blocks.find((block) => block.startsWith('sh\n# Pipes')).slice('sh\n'.length);
  const cwd = freshFolder();
  cpSync(join(cwd, 'a.flac'), join(cwd, 'Music/a.flac'));
  cpSync(join(cwd, 'a.adf'), join(cwd, 'FLASH.adf'));
  const env = { ...(await startPulse(t)).env, HOME: cwd };
  const ending = 'for job in $(jobs -p); do wait $job; done; cat ~/mix/volume';
  const result = shell(`set -e; trap 'fusermount3 -uz ~/mix' EXIT\n${script}${ending}`, { cwd, env });
  assertSucceeds(result, cwd);
  assert.match(result.stdout.toString(), /^mix 80/m);
  assert.match(theirs('opusinfo', ['phone/a.opus'], { cwd }).toString(), /TITLE=Tune/);
  assert.equal(theirs('mpg123', ['-q', '-s', 'a.mp3'], { cwd }).length, 4 * SECONDS * 44100);
});

test("the README's jukebox", async (t) => {
  const blocks = readFileSync(join(ROOT, 'README.md'), 'utf8').split('```');
  const script = blocks.find((block) => block.startsWith('sh\njukefs')).slice('sh\n'.length);
  const cwd = freshFolder();
  mkdirSync(join(cwd, 'Music'));
  theirs('flac', '-s -T ARTIST=Miles -T TITLE=Blue -T DATE=1959 a.wav -o Music/a.flac'.split(' '), { cwd });
  const env = { ...(await startPulse(t)).env, NODE_OPTIONS: SECLUDED.NODE_OPTIONS, HOME: cwd, XDG_STATE_HOME: cwd };
  // A person takes longer to type the second line than the scan takes.
  const typed = script.replace('\n', '\nuntil grep -q scanning=no status; do sleep 0.1; done\n');
  const result = shell(`set -e; trap 'cd; fusermount3 -uz juke' EXIT\n${typed}cat queue history ctl`, { cwd, env });
  assertSucceeds(result, cwd);
  assert.match(result.stdout.toString(), /a\.flac[^]*mood old/);
});

/** How 9front's manual has mp3enc used, and the stream that each use must give. */
const USES_ON_9FRONT = [
  ['mp3enc -q 0 -b 320 <a.wav', '44100,2,320000'],
  ['mp3enc -h <a.wav', '44100,2,128000'],
  ['dd conv=swab <a.raw 2>/dev/null | mp3enc -a -r -m m --resample 16 -b 24', '16000,1,24000'],
];

for (const [command, stream] of USES_ON_9FRONT) {
  for (const engine of ENGINES) {
    test(`as on 9front, ${engine}: ${command}`, () => {
      const cwd = freshFolder();
      assertSucceeds(shell(`${command} >out.mp3`, { cwd, engine }), cwd);
      const entries = '-v error -show_entries packet=size:stream=sample_rate,channels -of json out.mp3'.split(' ');
      const { streams, packets } = JSON.parse(theirs('ffprobe', entries, { cwd }).toString());
      const [rate, channels, bitrate] = stream.split(',').map(Number);
      assert.deepEqual([Number(streams[0].sample_rate), streams[0].channels], [rate, channels]);
      const frameBytes = ((rate < 32000 ? 72 : 144) * bitrate) / rate;
      assert.ok(packets.every(({ size }) => Math.abs(size - frameBytes) < 1));

      const mono = ['-t', 'f32', '-c', 1, '-r', rate, '-'];
      const wav = theirs('mpg123', ['-q', '-w', '-', 'out.mp3'], { cwd, to: 'file' });
      const [heard, original] = [
        theirs('sox', ['-', ...mono], { input: wav }),
        theirs('sox', ['a.wav', ...mono], { cwd }),
      ];
      assert.equal(heard.length, 4 * SECONDS * rate);
      let [signal, noise] = [0, 0];
      for (let at = 0; at < original.length; at += 4) {
        signal += original.readFloatLE(at) ** 2;
        noise += (original.readFloatLE(at) - heard.readFloatLE(at)) ** 2;
      }
      assert.ok(noise < signal / 4, `the error has ${noise / signal} of the signal's power`);
    });
  }
}
