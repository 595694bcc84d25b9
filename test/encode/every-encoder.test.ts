// What holds for all the encoders alike.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { soxFile, synthesise, tune } from '../support/pcm';
import { assertFails, ENGINES, ours, run, scratchFile, shell, theirs } from '../support/run';

const raw = tune(20_000);
const wav = soxFile(raw);
const mp3 = theirs('lame', ['--quiet', '-', '-'], { input: wav });

const COMPRESSED = [
  ['mp3dec', mp3],
  ['mp3dec', theirs('lame', ['--quiet', '--add-id3v2', '--tt', 'x', '-', '-'], { input: wav })],
  ['flacdec', theirs('flac', ['-sc', '-'], { input: wav })],
  ['oggdec', theirs('oggenc', ['-Q', '-'], { input: wav })],
  ['opusdec', theirs('opusenc', ['--quiet', '-', '-'], { input: wav })],
  ['aacdec', theirs('ffmpeg', ['-v', 'error', '-i', '-', '-f', 'adts', '-'], { input: wav })],
  ['anydec', mp3.map((byte) => byte ^ 0x22)],
];

const lengthOf = (input) => ours('anydec', [], { input }).length;

for (const tool of ['mp3enc', 'oggenc', 'flacenc', 'opusenc', 'aacenc', 'alacenc', 'wavenc']) {
  describe(tool, () => {
    test('takes the format from a WAV, AU or AIFF header, unless -i says that the input is raw', () => {
      const shape = { channels: 1, rate: 32000 };
      const decoded = (args, input) => ours('anydec', ['-w'], { input: ours(tool, args, { input }) });
      const expected = decoded(['-i', 'c1r32000'], raw);
      for (const type of ['wav', 'au', 'aiff'])
        assert.ok(decoded([], soxFile(raw, type, shape)).equals(expected), type);
      assert.equal(lengthOf(ours(tool, ['-i', 's16'], { input: wav, to: 'file' })), wav.length);
    });

    test('refuses a compressed file, naming its decoder, but not PCM that begins like one', () => {
      for (const [decoder, input] of COMPRESSED) {
        const result = run(tool, [], { input });
        assertFails(result, tool, 1, new RegExp(`not PCM.*${decoder}`));
        assert.equal(result.stdout.length, 0);
      }
      for (const input of [
        synthesise(Int16Array, 9000, 2, (_, channel) => channel - 1),
        Buffer.concat([mp3.subarray(0, 800), raw]),
      ]) {
        assert.equal(lengthOf(ours(tool, [], { input, to: 'file' })), input.length);
      }
    });

    for (const engine of ENGINES) {
      test(`makes a valid empty file of no input, ${engine}`, () => {
        assert.equal(lengthOf(ours(tool, [], { to: 'file', engine })), 0);
      });
    }

    test('finishes the file with all the audio of a WAV that is cut short, and then fails', () => {
      const result = run(tool, [], { input: wav.subarray(0, 44 + 40_000), to: 'file' });
      assertFails(result, tool, 1, /cut short at 0:00\.227/);
      assert.equal(lengthOf(result.stdout), 40_000);
    });

    test('warns of a last partial frame', () => {
      const { status, stderr, stdout } = run(tool, [], { input: raw.subarray(0, 4003), to: 'file' });
      assert.deepEqual(
        [status, stderr, lengthOf(stdout)],
        [0, `${tool}: dropped a last partial frame: 3 of 4 bytes\n`, 4000],
      );
    });

    test("begins at the descriptor's offset, and in append mode rewrites nothing", () => {
      const [input, output] = [scratchFile(raw), scratchFile('')];
      const [file, piped] = ['file', 'pipe'].map((to) => ours(tool, [], { input: raw, to }));
      const twice = shell(
        `for i in 1 2; do ${tool} <${input}; done >${output}; ${tool} <${input} >>${output}; cat ${output}`,
      );
      assert.ok(twice.stdout.equals(Buffer.concat([file, file, piped])));
    });
  });
}
