import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { seededRandom, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, ENGINES, ours, run, scratchFile, theirs } from '../support/run';

const raw = tune(600_001);
const RAW = ['--force-raw-format', '--endian=little', '--sign=signed'];
const flacDecode = (input) => theirs('flac', ['-sdcw', ...RAW, '-'], { input });
const metaflac = (bytes, ...args) => theirs('metaflac', ['--no-utf8-convert', ...args, scratchFile(bytes)]).toString();

/** Noise over the whole range of a width, with both extremes, and the same as s32. */
function noise(bits, samples, bigEndian) {
  const random = seededRandom(bits);
  const width = Math.ceil(bits / 8);
  const [packed, wide] = [Buffer.alloc(samples * width), Buffer.alloc(samples * 4)];
  for (let i = 0; i < samples; i++) {
    const value = [0, 2 ** bits - 1][i] ?? Math.floor(random() * 2 ** bits);
    packed[bigEndian ? 'writeIntBE' : 'writeIntLE'](value - 2 ** (bits - 1), i * width, width);
    wide.writeInt32LE((value - 2 ** (bits - 1)) * 2 ** (32 - bits), i * 4);
  }
  return { packed, wide };
}

for (const engine of ENGINES) {
  describe(`flacenc, ${engine}`, () => {
    const encode = (args, options = {}) => ours('flacenc', args, { input: raw, to: 'file', engine, ...options });

    for (const level of [0, 4, 5, 8]) {
      test(`level ${level} is exact, states flac's MD5 and length, and is no larger than flac's by 0.5%`, () => {
        const file = encode(['-l', level]);
        const theirFile = theirs('flac', [
          '-sc',
          `-${level}`,
          '--no-padding',
          '--no-seektable',
          scratchFile(soxFile(raw), '.wav'),
        ]);
        assert.ok(flacDecode(file).equals(raw));
        assert.equal(metaflac(file, '--show-total-samples'), '600001\n');
        assert.equal(
          metaflac(file, '--show-md5sum'),
          `${theirs('md5sum', [], { input: raw }).toString().slice(0, 32)}\n`,
        );
        assert.ok(file.length < theirFile.length * 1.005, `${file.length} against ${theirFile.length}`);
      });
    }

    test('the level is 5 by default, and a pipe gets the same frames', () => {
      const file = encode([]);
      assert.ok(file.equals(encode(['-l5'])) && !file.equals(encode(['-l8'])));
      const piped = encode([], { to: 'pipe' });
      assert.ok(piped.subarray(42).equals(file.subarray(42)));
      assert.ok(theirs('flac', ['-sdc', ...RAW, '-'], { input: piped }).equals(raw));
    });

    const shapes = [
      [4, 1, 1],
      [7, 2, 65535],
      [8, 3, 37800],
      [12, 4, 255_000],
      [15, 5, 655_350],
      [20, 6, 1_048_575],
      [24, 8, 96000],
      [25, 7, 8000],
      [32, 2, 44100],
    ];
    for (const [index, [bits, channels, rate]] of shapes.entries()) {
      const format = `${index % 2 ? 'S' : 's'}${bits}c${channels}r${rate}`;
      test(`${format} is kept`, () => {
        const { packed, wide } = noise(bits, 5000 * channels, index % 2);
        if (engine === 'portable' && bits > 24) {
          return assertFails(
            run('flacenc', ['-i', format], { input: packed, engine }),
            'flacenc',
            1,
            /needs libFLAC: install/,
          );
        }
        const file = encode(['-i', format], { input: packed });
        theirs('flac', ['-stw', scratchFile(file, '.flac')]);
        assert.equal(
          metaflac(file, '--show-bps', '--show-channels', '--show-sample-rate'),
          `${bits}\n${channels}\n${rate}\n`,
        );
        assert.ok(ours('flacdec', ['-o', 's32'], { input: file, engine }).equals(wide));
        assert.ok(
          encode([], { input: ours('flacdec', ['-w'], { input: file, engine }) }).equals(file),
          'flacdec -w | flacenc',
        );
      });
    }

    test('-T sets tags, as text, and -P pads', () => {
      const input = raw.subarray(0, 4000);
      const file = encode(['-Ttitle=a=b $x "é" 音', '-T', 'ARTIST=one', '-T', 'ARTIST=two', '-P', 1234], { input });
      assert.equal(metaflac(file, '--export-tags-to=-'), 'TITLE=a=b $x "é" 音\nARTIST=one\nARTIST=two\n');
      assert.match(metaflac(file, '--list', '--block-type=PADDING'), /length: 1234\n/);
      assert.equal(metaflac(encode([], { input }), '--list', '--block-type=PADDING'), '');
    });
  });
}

const theirSize = (input, bits = 16) => {
  const format = [...RAW, `--bps=${bits}`, '--channels=2', '--sample-rate=44100'];
  return theirs('flac', ['-sc5', '--no-padding', '--no-seektable', ...format, scratchFile(input)]).length;
};

const music = viewAs(Int16Array, raw);
/** One side has wasted bits, and the other is the same but for them. */
const lopsided = (frame, channel) => music[2 * frame] & (channel ? ~0 : ~31);

describe('our own encoder of 16-bit stereo', () => {
  const random = seededRandom(16);
  const anySample = () => Math.floor(random() * 65536) - 32768;
  const SIGNALS = {
    music: (frame, channel) => music[2 * frame + channel],
    silence: () => 0,
    'the lowest value on one side, and the highest on the other': (_, channel) => (channel ? 32767 : -32768),
    'full-scale noise': anySample,
    'opposite extremes at half the rate': (frame, channel) => ((frame + channel) % 2 ? 32767 : -32768),
    'mono as stereo': (frame) => music[2 * frame],
    'one side inverted': (frame, channel) => music[2 * frame] * (channel ? -1 : 1),
    'one side silent': (frame, channel) => music[2 * frame] * channel,
    'wasted bits on one side': lopsided,
    'one bit of each sample': () => anySample() & ~0x7fff,
    'clicks in silence': () => (random() < 0.001 ? anySample() : 0),
    'clicks at the ends of blocks': (frame) => ((frame + 1) % 4096 < 2 ? 32767 : frame & 1),
    'a square wave': (frame, channel) => (Math.floor(frame / (50 + channel)) % 2 ? 20000 : -20000),
    'a ramp that wraps': (frame, channel) => ((frame * (3 + channel)) << 16) >> 16,
    'a low sine': (frame, channel) => Math.round(32767 * Math.sin(frame / (300 + channel))),
    'a high sine': (frame, channel) => Math.round(32767 * Math.sin(frame * (3.1 - channel))),
  };
  for (const [name, sample] of Object.entries(SIGNALS)) {
    test(`${name}: exact, the same in both engines, and within 2% of flac's size`, () => {
      const input = synthesise(Int16Array, 11 * 4096, 2, sample);
      const [file, portable] = ENGINES.map((engine) => ours('flacenc', [], { input, engine, to: 'file' }));
      assert.ok(flacDecode(file).equals(input));
      assert.ok(file.equals(portable));
      assert.ok(file.length < 1.02 * theirSize(input), `${file.length} against ${theirSize(input)}`);
    });
  }

  test('the last block may have any length', () => {
    for (const frames of [1, 2, 3, 15, 16, 17, 24, 52, 192, 256, 257, 576, 2048, 4095, 4096, 4097, 4096 + 1152]) {
      const input = raw.subarray(40_000, 40_000 + 4 * frames);
      assert.ok(flacDecode(ours('flacenc', [], { input, to: 'file' })).equals(input), `${frames} frames`);
    }
  });
});

describe('the quick search of level 5, for wider stereo', () => {
  const widened = (input) => theirs('sox', ['-t', 'wav', '-', '-t', 's24', '-'], { input: soxFile(input) });
  const encode = (input) => ours('flacenc', ['-i', 's24'], { input, to: 'file' });

  test('is used on music that it suits: its predictors are longer than the level allows', () => {
    const file = scratchFile(encode(widened(raw)), '.flac');
    assert.match(theirs('flac', ['-sac', file]).toString(), /type=LPC\torder=11/);
  });

  test('is not used where it would lose', () => {
    const input = widened(synthesise(Int16Array, 600_000, 2, lopsided));
    assert.ok(encode(input).length < theirSize(input, 24) * 1.001);
  });
});

test('a channel mask survives the trip from WAV to FLAC and back', () => {
  const from = ['-v', 'error', '-f', 's16le', '-ar', 44100, '-channel_layout', '3.1', '-i', '-'];
  const wav = theirs('ffmpeg', [...from, '-f', 'wav', '-'], { input: raw.subarray(0, 8000) });
  const file = ours('flacenc', [], { input: wav, to: 'file' });
  assert.equal(metaflac(file, '--export-tags-to=-'), 'WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x000F\n');
  const back = scratchFile(ours('flacdec', ['-w'], { input: file, to: 'file' }));
  assert.match(theirs('ffprobe', ['-v', 'error', '-show_streams', back]).toString(), /channel_layout=3\.1\n/);
});

test('what cannot be kept is refused', () => {
  const input = raw.subarray(0, 36000);
  assertFails(run('flacenc', ['-i', 'f32'], { input }), 'flacenc', 1, /no floats.*-o s24 converts it/);
  assertFails(run('flacenc', ['-i', 'c9'], { input }), 'flacenc', 1, /at most 8 channels/);
  assertFails(run('flacenc', ['-i', 's12'], { input }), 'flacenc', 1, /does not fit 12 bits/);
  for (const args of [
    ['-l', 9],
    ['-P', -1],
    ['-P', 2 ** 24],
    ['-T', 'title'],
    ['-T', '=x'],
  ]) {
    assertFails(run('flacenc', args, { input }), 'flacenc', 2, new RegExp(args[0]));
  }
});
