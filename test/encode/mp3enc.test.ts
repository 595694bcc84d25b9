import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { amplitudeOf, errorLevel, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, ENGINES, ours, run, scratchFile, shell, theirs } from '../support/run';
import { mp3Frames, valuesOf } from './mp3-frames';

const FRAMES = 50_001;
const raw = tune(FRAMES);
const wav = soxFile(raw);
const swapped = Buffer.from(raw).swap16();
const words = (text) => text.split(' ').filter(Boolean);
const encode = (args, options = {}) => ours('mp3enc', words(args), { input: wav, ...options });
const mpg123 = (mp3) => theirs('mpg123', ['-q', '-s', scratchFile(mp3, '.mp3')]);
const lame = (args, input = wav) => theirs('lame', ['--quiet', '-t', ...words(args), scratchFile(input, '.wav'), '-']);

describe("with libmp3lame, the audio frames are lame's", () => {
  const cases = [
    ['', '-b 128'],
    ['-b 320 -q 0'],
    ['-hb192', '-h -b 192'],
    ['-f'],
    ['-b 64', '-b 64 --resample 44.1'],
    ['-v', '-V 4 -b 32 -B 256'],
    ['-vV0', '-V 0 -b 32 -B 256'],
    ['-V 2.5 -b 96 -B 160'],
    ['--abr 150'],
    ['--abr=128 -b 112 -B 192', '--abr 128 -b 112 -B 192'],
    ['-p'],
    ['-ms', '-m s'],
    ['-mj', '-m j'],
    ['-mf', '-m f'],
    ['-mm', '-m m -b 128'],
    ['-a', '-a -b 128'],
    ['-c -o -e 5 -p'],
    ['-k', '--lowpass -1 --highpass -1'],
    ['-d --athonly', '-b 128'],
    ['--resample 16 -b 24'],
    ['--voice', '-m m --resample 24 -b 56'],
  ];
  for (const [args, lameArgs = args] of cases) {
    test(`mp3enc ${args}`, () => assert.ok(encode(args, { engine: 'native' }).equals(lame(lameArgs))));
  }
  test('after the Xing frame of a file too', () => {
    const file = encode('-V2', { to: 'file' });
    assert.ok(file.subarray(mp3Frames(file)[0].bytes.length).equals(lame('-V2 -b32 -B256')));
  });
  test('from 24 bits', () => {
    const input = theirs('sox', ['-t', 'wav', '-', '-b', 24, '-t', 'wav', '-', 'vol', 0.7], { input: wav, to: 'file' });
    assert.ok(encode('', { input }).equals(lame('', input)));
  });
});

for (const engine of ENGINES) {
  describe(`mp3enc, ${engine}`, () => {
    const framesOf = (args, options = {}) => mp3Frames(encode(args, { engine, ...options }));

    for (const [args, expected] of Object.entries({
      '': { kbps: 128, rate: 44100, mode: 'joint', crc: false, copyright: false, original: true, emphasis: 0 },
      '-b 56': { kbps: 56, rate: 44100 },
      '-m s': { mode: 'stereo' },
      '-m f': { mode: 'joint', midSide: true },
      '-m m': { mode: 'mono' },
      '-a': { mode: 'mono' },
      '-co -ec': { copyright: true, original: false, emphasis: 3 },
      '-v -e 5': { emphasis: 1 },
      '--resample 22050 -b 144': { rate: 22050, kbps: 144 },
      '--resample 8': { rate: 8000, kbps: 64 },
      '-s 32': { rate: 32000 },
      '--voice': { rate: 24000, kbps: 56, mode: 'mono' },
      '--abr 100 --voice -b 32': { kbps: 32 },
    })) {
      test(`every frame shows ${args || 'the defaults'}`, () => {
        const frames = framesOf(args);
        for (const [key, value] of Object.entries(expected)) assert.deepEqual(valuesOf(frames, key), [value], key);
      });
    }

    test('-V sets the size, and -q, -h and -f the effort', () => {
      const [best, usual, least] = ['-V 0', '-v', '-V 9'].map((args) => encode(args, { engine }));
      assert.ok(best.length > usual.length && usual.length > least.length);
      assert.ok(usual.equals(encode('--abr 64 -V4', { engine })));
      const [high, fast] = ['-h', '-f'].map((args) => encode(args, { engine }));
      assert.ok(!high.equals(fast));
      assert.ok(high.equals(encode('-f -q2', { engine })) && fast.equals(encode('-q 7', { engine })));
    });

    test('-k keeps what the low-pass would cut', () => {
      const input = synthesise(Int16Array, 20000, 2, (frame) => 8000 * Math.sin((2 * Math.PI * 19000 * frame) / 44100));
      const level = (args) => amplitudeOf(viewAs(Int16Array, mpg123(encode(args, { engine, input }))), 19000, 44100, 2);
      assert.ok(level('') < 80 && level('-k') > 4000);
    });

    test('-r, -x, -i, -s and -m m describe raw input', () => {
      const expected = encode('', { engine });
      const same = (args, input) => assert.ok(encode(args, { engine, input }).equals(expected), args);
      same('', raw);
      same('-r', swapped);
      same('-r -x', raw);
      same('-x', swapped);
      same('-x', soxFile(swapped));
      same('-i S16', swapped);
      same('-i r8000 -s 44.1', raw);
      assert.equal(mpg123(encode('-r -m m', { engine, input: swapped, to: 'file' })).length, raw.length);
      assert.equal(mpg123(encode('-r -a -m m', { engine, input: swapped, to: 'file' })).length, raw.length / 2);
      assert.equal(mpg123(encode('-r', { engine, to: 'file' })).length, wav.length, '-r takes a header for audio');
    });

    test('--mp3input keeps the length', () => {
      const again = encode('--mp3input -b 192', { engine, input: encode('-b 320', { to: 'file' }), to: 'file' });
      assert.equal(mpg123(again).length, raw.length);
      assert.ok(errorLevel(mpg123(again), raw) < -35);
    });

    for (const args of ['', '-V2', '-h', '-b 32', '-b 8 --resample 8', '-b 8 --resample 24 -mm', '-V9 --resample 16']) {
      test(`a file made with '${args}' has the exact length, for us, mpg123 and ffmpeg`, () => {
        const file = encode(args, { engine, to: 'file' });
        const { rate, mode } = mp3Frames(file)[0];
        const sizeInBytes = Math.round((FRAMES * rate) / 44100) * (mode === 'mono' ? 2 : 4);
        assert.equal(ours('mp3dec', ['-o', 's16'], { input: file, engine }).length, sizeInBytes);
        assert.equal(mpg123(file).length, sizeInBytes);
        assert.equal(
          theirs('ffmpeg', ['-v', 'error', '-i', scratchFile(file, '.mp3'), '-f', 's16le', '-']).length,
          sizeInBytes,
        );
        if (rate === 44100 && args !== '-b 32') assert.ok(errorLevel(mpg123(file), raw) < -33, 'it is in time');
      });
    }

    test('-t and a pipe leave out the Xing frame', () => {
      const piped = encode('', { engine });
      assert.ok(!piped.includes('Info') && encode('', { engine, to: 'file' }).includes('Info'));
      assert.ok(encode('-t', { engine, to: 'file' }).equals(piped));
    });

    test('what MP3 cannot hold is converted', () => {
      for (const [format, rate] of [
        ['r96000', 48000],
        ['r88200', 44100],
        ['c6r37800', 44100],
        ['u8c1r5000', 8000],
      ]) {
        assert.deepEqual(valuesOf(framesOf(`-i ${format}`, { input: raw.subarray(0, 24000) }), 'rate'), [rate]);
      }
    });
  });
}

test('-b and -B bound VBR, by default to 32 and 256 or what the rate allows', () => {
  const random = tune(44100, { seed: 5, rate: 500 });
  const input = Buffer.concat([Buffer.alloc(80000), random]);
  const range = (args) => {
    const kbps = valuesOf(mp3Frames(encode(args, { input })), 'kbps');
    return [Math.min(...kbps), Math.max(...kbps)];
  };
  assert.deepEqual(range('-V0'), [32, 256]);
  assert.equal(range('-V0 -B 128')[1], 128);
  assert.equal(range('-V0 -B 320')[1], 320);
  assert.ok(Math.min(...valuesOf(mp3Frames(encode('-V9 -b 160')).slice(1, -2), 'kbps')) >= 160);
  assert.ok(range('-V0 -s 8')[1] <= 64 && range('-v -s 16 -B 16')[1] === 16);
});

test('the Xing frame states the size, a table of contents and true CRCs', () => {
  const file = encode('-V2 -p', { to: 'file' });
  const frames = mp3Frames(file);
  assert.deepEqual([file.readUInt32BE(44), file.readUInt32BE(48)], [frames.length - 1, file.length]);
  const half = frames.slice(0, 1 + ((frames.length - 1) >> 1)).reduce((sum, { bytes }) => sum + bytes.length, 0);
  assert.equal(file[52 + 50], Math.floor((256 * half) / file.length));
  // ffmpeg's muxer computes both CRCs afresh when it copies a stream.
  const copy = scratchFile('', '.mp3');
  theirs('ffmpeg', ['-v', 'error', '-y', '-i', scratchFile(file, '.mp3'), '-c', 'copy', '-id3v2_version', 0, copy]);
  assert.equal(theirs('cat', [copy]).readUInt16BE(188), file.readUInt16BE(188));
  assert.equal(ours('mp3dec', [], { input: file }).length, raw.length);
});

test('bad settings are usage errors that name the way out', () => {
  for (const [args, pattern] of Object.entries({
    '-b 100': /100 kb\/s.*44100 Hz.*32 40 48 .* 320$/m,
    '-b 320 --resample 22.05': /8 16 24 .* 160$/m,
    '-v -B 144': /144 kb\/s/,
    '-v -b 192 -B 128': /192.*128/,
    '-B 192': /needs VBR/,
    '--abr 400': /32 to 320/,
    '--resample 96': /96000 Hz.*48000$/m,
    '-q 10': /0 to 9/,
    '-V 10': /-V/,
    '-m x': /s, j, f, m/,
    '-e x': /n, 5, c/,
    '-a -m s': /-a/,
    '-s 0': /-s/,
    '-j 0': /-j/,
  })) {
    const result = run('mp3enc', words(args), { input: wav });
    assertFails(result, 'mp3enc', 2, pattern);
    assert.equal(result.stdout.length, 0);
  }
});

test('the portable engine names the library for what it cannot do', () => {
  for (const args of ['--abr 128', '-p', '-v -b 64', '-v -B 128', '-v -h', '-v -m s', '-v -k']) {
    assertFails(
      run('mp3enc', words(args), { input: wav, engine: 'portable' }),
      'mp3enc',
      1,
      /needs libmp3lame: install/,
    );
  }
});

test('a terminal is shown progress and the histogram, unless -S or --nohist says not to', () => {
  const path = scratchFile(raw);
  const shown = (args) => {
    // Progress begins after a second. The first part is more than a pipe holds, so mp3enc has begun before the pause.
    const { status, stdout } = shell(
      `script -qec '(cat ${path}; sleep 1.3; cat ${path}) | mp3enc ${args} >/dev/null' /dev/null`,
    );
    assert.equal(status, 0);
    const text = stdout.toString();
    assert.ok(text === '' || text.endsWith('\r\x1b[K') || text.endsWith('frames\r\n'), 'the progress line is erased');
    return { progress: /0:0\d {2}[\d.]+x/.test(text), histogram: /\d+ kb\/s +[\d.]+% #+/.test(text) };
  };
  assert.deepEqual(shown('-v'), { progress: true, histogram: true });
  assert.deepEqual(shown('-v --nohist'), { progress: true, histogram: false });
  assert.deepEqual(shown('-v -S'), { progress: false, histogram: false });
});
