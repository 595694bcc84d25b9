// What every codec must do in every container.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { CODECS } from '../../dist/lib/media/codecs';
import { describeAudio, measure } from '../../dist/lib/media/describe';
import { assertClose, assertSame, decode, decoded, fileOf } from '../decode/decoding';
import { fixture } from '../support/cache';
import { errorLevel } from '../support/pcm';
import { scratchFile } from '../support/run';
import { asStored, PAIRS, plainSample } from './samples';

const FRAMES = 100_001;
const AS_SHORTS = { output: 's16' };

/** The rest need a system library. */
const PORTABLE_CODECS = ['pcm', 'imaAdpcm', 'msAdpcm', 'mpeg', 'flac', 'vorbis', 'opus', 'aac', 'alac'];

/** These are also broadcast, where a stream ends anywhere. */
const MAY_END_ANYWHERE = ['mpeg', 'adf', 'ogg', 'transportStream', 'programStream', 'dts', 'truehd', 'mlp'];

/** Pairs in which ffmpeg states both the delay and the padding. */
const STATES_LENGTH =
  /^(?!wave64)\w+ (pcm|flac|alac)$|^(mpeg|adf|ogg) (mpeg|vorbis|opus)$|^mp4 (aac|opus|mpeg|vorbis)$|^matroska opus$/;

for (const pair of PAIRS) {
  describe(pair.name, async () => {
    const plain = plainSample(pair, FRAMES);
    const input = asStored(pair, plain);
    const whole = decode(input, { ...AS_SHORTS, engine: 'native' });

    test('agrees with ffmpeg, from a file and a pipe', async () => {
      const { pcm, format, failure } = await whole;
      assert.equal(failure, undefined);
      // ffmpeg's own decoder of Speex is not the reference.
      const decoder = pair.codec === 'speex' ? ['-c:a', 'libspeex'] : [];
      const expected = fixture('ffmpeg', ['-v', 'error', ...decoder, '-i', scratchFile(plain), '-f', 's16le', '-']);
      const frames = pcm.length / 2 / format.channels;
      assert.ok(Math.abs(frames - expected.length / 2 / format.channels) <= 2048, `${frames} frames`);
      if (STATES_LENGTH.test(pair.name)) assert.equal(frames, FRAMES);
      if (CODECS[pair.codec].kind === 'lossless' || pair.codec === 'pcm')
        assertSame(pcm.subarray(0, expected.length), expected);
      else if (pair.codec !== 'speex') assert.ok(errorLevel(pcm, expected) < -55, `${errorLevel(pcm, expected)} dB`);
      assertSame(await decoded(input, { ...AS_SHORTS, reads: 333, threads: 2 }), pcm);
    });

    test('decodes alike in the portable engine, or names what it needs', async () => {
      const { pcm, failure } = await decode(input, { ...AS_SHORTS, engine: 'portable' });
      if (!PORTABLE_CODECS.includes(pair.codec)) return assert.match(failure, /needs .*: install .*AUDIO9_ENGINE/);
      assert.equal(failure, undefined);
      assertClose(pcm, (await whole).pcm, CODECS[pair.codec].kind === 'lossy' ? 2 : 0);
    });

    test('starts and ends at the very frame', async () => {
      const { pcm, format } = await whole;
      const [from, to] = [0.7, 0.9001].map((seconds) => 2 * format.channels * Math.round(seconds * format.rate));
      for (const reads of ['file', 4096]) {
        const part = await decoded(input, { ...AS_SHORTS, startSeconds: 0.7, endSeconds: 0.9001, reads });
        assertSame(part, pcm.subarray(from, to), `reads of ${reads}`);
      }
    });

    test('is described without being decoded', async () => {
      const { pcm, format } = await whole;
      const seconds = pcm.length / 2 / format.channels / format.rate;
      const stated = await describeAudio(fileOf(input));
      assert.deepEqual([stated.format.rate, stated.format.channels], [format.rate, format.channels]);
      assert.ok(
        Math.abs(stated.seconds - seconds) < (STATES_LENGTH.test(pair.name) ? 1e-9 : 0.1),
        `${stated.seconds} s`,
      );
      assert.ok(
        Math.abs((await measure(fileOf(input))).seconds - seconds) < (/^(other|wma)/.test(pair.codec) ? 0.1 : 1e-9),
      );
    });

    test('gives what there is of a file that is cut short, and says so', async () => {
      const { pcm } = await whole;
      const cut = input.subarray(0, Math.floor(input.length * 0.8) | 1);
      const [file, pipe] = [await decode(cut, AS_SHORTS), await decode(cut, { ...AS_SHORTS, reads: 1000 })];
      assertSame(pipe.pcm, file.pcm);
      assert.equal(pipe.failure, file.failure);
      // ffmpeg puts the table of its packets last.
      if (pair.container === 'caf' && file.pcm.length === 0) return assert.match(file.failure, /no table/);
      if (!MAY_END_ANYWHERE.includes(pair.container)) assert.match(file.failure ?? '', /cut short|damage/);
      assert.ok(file.pcm.length > pcm.length / 2.5, `${file.pcm.length} of ${pcm.length} bytes`);
      assertSame(file.pcm.subarray(0, pcm.length >> 2), pcm.subarray(0, pcm.length >> 2));
    });
  });
}
