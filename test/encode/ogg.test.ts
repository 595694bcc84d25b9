import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { amplitudeOf, errorLevel, soxFile, synthesise, tune, viewAs } from '../support/pcm';
import { assertFails, ENGINES, ours, run, scratchFile, theirs } from '../support/run';

const raw = tune(100_003);

const CODECS = {
  oggenc: {
    decoder: 'oggdec',
    theirDecode: (path) => theirs('oggdec', ['-QR', '-o', '-', path]),
    inspect: (path) => theirs('ogginfo', [path]).toString(),
  },
  opusenc: {
    decoder: 'opusdec',
    theirDecode: (path) => theirs('opusdec', ['--quiet', '--no-dither', path, '-']),
    inspect: (path) => theirs('opusinfo', [path]).toString(),
  },
};

for (const [tool, { decoder, theirDecode, inspect }] of Object.entries(CODECS)) {
  for (const engine of ENGINES) {
    describe(`${tool}, ${engine}`, () => {
      for (const [frames, channels, rate] of [
        [100_003, 2, 44100],
        [100_009, 2, 44100],
        [1, 2, 44100],
        [1000, 1, 8000],
        [30_001, 1, 22050],
        [48_000 - 792, 2, 48000],
      ]) {
        test(`${frames} frames of c${channels}r${rate} decode to as many, in time`, () => {
          const input = tune(frames, { channels, rate });
          const file = ours(tool, ['-i', `c${channels}r${rate}`], { input, engine });
          const path = scratchFile(file);
          assert.doesNotMatch(inspect(path), /warning|error/i);
          for (const decoded of [theirDecode(path), ours(decoder, ['-o', `s16r${rate}`], { input: file, engine })]) {
            assert.equal(decoded.length, input.length);
            if (frames > 1) assert.ok(errorLevel(decoded, input) < -32, `${errorLevel(decoded, input)} dB`);
          }
        });
      }

      test('the same input gives the same bytes, and other audio or tags another serial number', () => {
        const input = raw.subarray(0, 80_000);
        const file = ours(tool, [], { input, engine });
        assert.ok(ours(tool, [], { input, engine, from: 'file', to: 'file' }).equals(file));
        const others = [ours(tool, ['-TA=b'], { input, engine }), ours(tool, [], { input: input.subarray(4), engine })];
        assert.equal(new Set([file, ...others].map((bytes) => bytes.readUInt32LE(14))).size, 3);
      });

      test('NaN and infinity harm only their own moment', () => {
        const tone = (frame) => 0.25 * Math.sin(frame / 10);
        const input = synthesise(
          Float32Array,
          48000,
          1,
          (frame) => ({ 0: NaN, 5000: Infinity, 5001: -1e30 })[frame] ?? tone(frame),
        );
        const decoded = theirDecode(scratchFile(ours(tool, ['-i', 'f32c1r48000'], { input, engine })));
        assert.ok(
          errorLevel(
            decoded,
            synthesise(Int16Array, 48000, 1, (frame) => 32768 * tone(frame)),
            24000,
          ) < -40,
        );
      });
    });
  }

  for (const layout of ['5.1', '7.1', 'quad', '3.1']) {
    test(`${tool} puts each channel of ${layout} in its place`, () => {
      const channels = { '5.1': 6, '7.1': 8 }[layout] ?? 4;
      const pitch = (channel) => (channel === 3 && layout !== 'quad' ? 60 : 300 + 170 * channel);
      const input = synthesise(
        Int16Array,
        24000,
        channels,
        (frame, channel) => 8000 * Math.sin((2 * Math.PI * pitch(channel) * frame) / 48000),
      );
      const wav = theirs(
        'ffmpeg',
        ['-v', 'error', '-f', 's16le', '-ar', 48000, '-channel_layout', layout, '-i', '-', '-f', 'wav', '-'],
        { input },
      );
      const decoded = theirs('ffmpeg', [
        '-v',
        'error',
        '-i',
        scratchFile(ours(tool, [], { input: wav })),
        '-f',
        's16le',
        '-',
      ]);
      for (let channel = 0; channel < channels; channel++) {
        const level = amplitudeOf(
          viewAs(Int16Array, decoded),
          pitch(channel),
          48000,
          layout === '3.1' ? 6 : channels,
          channel,
        );
        // Vorbis codes the LFE coarsely. A channel in the wrong place would show next to nothing.
        assert.ok(Math.abs(level - 8000) < (pitch(channel) === 60 ? 2400 : 1200), `channel ${channel}: ${level}`);
      }
      assertFails(run(tool, [], { input: wav, engine: 'portable' }), tool, 1, /channels as \w+ needs lib\w+: install/);
    });
  }

  test(`${tool} spreads a large tag over pages`, () => {
    const value = 'x'.repeat(100_000);
    const path = scratchFile(ours(tool, ['-T', `LYRICS=${value}`], { input: raw }));
    assert.ok(inspect(path).includes(`LYRICS=${value}\n`));
    assert.equal(theirDecode(path).length, raw.length);
  });
}

test("with libvorbisenc, the audio is vorbis-tools' own, at quality 5 by default", () => {
  const { theirDecode } = CODECS.oggenc;
  for (const [args, quality] of [
    [[], 5],
    [['-q', -1], -1],
    [['-q7.5'], 7.5],
    [['-q', 10], 10],
  ]) {
    const expected = theirs('oggenc', ['-Q', '-q', quality, '-o', '-', '-'], { input: soxFile(raw) });
    assert.ok(
      theirDecode(scratchFile(ours('oggenc', args, { input: raw }))).equals(theirDecode(scratchFile(expected))),
      `-q ${quality}`,
    );
  }
});

for (const engine of ENGINES) {
  test(`oggenc -q and opusenc -b set the size, ${engine}`, () => {
    const size = (tool, ...args) => ours(tool, args, { input: raw, engine }).length;
    assert.ok(size('oggenc', '-q0') < size('oggenc') && size('oggenc') < size('oggenc', '-q9'));
    assert.equal(size('opusenc'), size('opusenc', '-b128'));
    for (const kbps of [32, 192]) {
      const mean = (8 * size('opusenc', '-b', kbps)) / (100_003 / 44.1);
      assert.ok(mean > 0.7 * kbps && mean < 1.5 * kbps, `${mean} kb/s`);
    }
  });

  test(`opusenc spends bits as freely as opus-tools does, and is as near to the original, ${engine}`, () => {
    const input = tune(240_000, { rate: 48000 });
    const wav = soxFile(input, 'wav', { rate: 48000 });
    const [own, their] = [
      ours('opusenc', ['-b', 96], { input: wav, engine }),
      theirs('opusenc', ['--quiet', '--bitrate', 96, '--padding', 0, '-', '-'], { input: wav }),
    ].map((file) => ({ size: file.length, error: errorLevel(input, CODECS.opusenc.theirDecode(scratchFile(file))) }));
    assert.ok(Math.abs(own.size / their.size - 1) < 0.03, `${own.size} bytes against ${their.size}`);
    assert.ok(own.error < their.error + 0.5, `${own.error} dB against ${their.error}`);
  });

  test(`rates that Vorbis has no tuning for are converted, ${engine}`, () => {
    for (const [from, to] of [
      [352_800, 176_400],
      [384_000, 192_000],
      [100, 4000],
      [5298, 5298],
    ]) {
      const file = ours('oggenc', ['-i', `r${from}`], { input: raw.subarray(0, 2000), engine });
      assert.equal(file.readUInt32LE(40), to);
      assert.equal(ours('oggdec', ['-o', 's16'], { input: file }).length, 4 * Math.round((500 * to) / from));
    }
  });
}

test('a quality or bitrate out of range is a usage error', () => {
  assertFails(run('oggenc', ['-q', 11], { input: raw }), 'oggenc', 2, /-1 to 10/);
  assertFails(run('opusenc', ['-b', 5], { input: raw }), 'opusenc', 2, /from 6/);
  assertFails(run('opusenc', ['-b', 300, '-i', 'c1'], { input: raw }), 'opusenc', 2, /mono; the most is 256/);
});
