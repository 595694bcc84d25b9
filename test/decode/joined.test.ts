// Files of different formats, joined with cat.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { run } from '../support/run';
import { assertClose, assertDecodes, assertSame, decode, decoded, eachAlone } from './decoding';
import { adf, apeTag, cat, flac, garbage, ID3V1, id3v2, lame, music, oggenc, opusenc, sox } from './inputs';

const MIDI = cat('MThd\0\0\0\x06', Buffer.alloc(900, 1));
const FRAMES = 9001;
const output = 's16c2r48000';

function filesOf(sound) {
  const mp3 = lame(sound);
  const tagged = cat(id3v2('TIT2', '\0A title'), mp3, apeTag(garbage(500)), ID3V1);
  return {
    WAV: sound.wav,
    AU: sox(sound, '-t au'),
    AIFF: sox(sound, '-t aiff'),
    FLAC: flac(sound),
    'Ogg FLAC': flac(sound, '--ogg --serial-number=7'),
    MP3: mp3,
    'tagged MP3': tagged,
    ADF: adf(mp3),
    'tagged ADF': adf(tagged),
    Vorbis: oggenc(sound),
    Opus: opusenc(sound),
  };
}

const sounds = [1, 2].map((seed) => music(FRAMES, { seed, rate: 48000 }));
const [firsts, seconds] = sounds.map(filesOf);

for (const [name, first] of Object.entries(firsts)) {
  test(`every format is decoded after ${name}, with or without tags between`, async () => {
    for (const [otherName, second] of Object.entries(seconds)) {
      const expected = await eachAlone([first, second], output)(undefined);
      assert.equal(expected.length, 2 * 4 * FRAMES);
      for (const [tags, reads] of [
        ['', 'file'],
        ['', 333],
        [cat(ID3V1, id3v2('TIT2', '\0Next')), 333],
      ]) {
        const { pcm, failure } = await decode(cat(first, tags, second), { output, reads });
        assert.equal(failure, undefined, otherName);
        assertSame(pcm, expected, `${otherName}, ${tags.length} bytes of tags, reads of ${reads}`);
      }
    }
  });

  test(`a format that we lack is named after ${name}`, async () => {
    const input = cat(first, MIDI);
    const { pcm, failure } = await decode(input, { output });
    assertSame(pcm, await decoded(first, { output }));
    assert.equal(failure, `what follows byte ${first.length} is MIDI, which audio9 cannot decode`);
  });
}

test('all formats in one input, through the commands', async () => {
  const files = Object.values(firsts).reverse();
  await assertDecodes('anydec', cat(...files), eachAlone(files, output), { output });
  await assertDecodes('opusdec', cat(...files), eachAlone(files, output), { output });
});

test('a seek and a duration count across joined formats', async () => {
  const files = [firsts.FLAC, firsts.ADF, firsts.WAV, firsts.Vorbis, firsts.MP3, seconds.FLAC];
  const input = cat(...files);
  const whole = await decoded(input, { output });
  for (const [index] of files.entries()) {
    const frames = index * FRAMES + 6000;
    for (const reads of ['file', 4096]) {
      const tail = await decoded(input, { output, reads, startSeconds: frames / 48000 });
      assertClose(tail, whole.subarray(4 * frames), 1, `in file ${index}`);
    }
  }
  const { stdout } = run('audiotags', [], { input, from: 'file' });
  const duration = Number(/^duration=(.*)$/m.exec(stdout.toString())[1]);
  assert.ok(Math.abs(duration - (files.length * FRAMES) / 48000) < 0.001, String(duration));
});

test('MP3 goes on after a format that we lack', async () => {
  const input = cat(firsts.MP3, MIDI, seconds.MP3);
  await assertDecodes('mp3dec', input, eachAlone([firsts.MP3, seconds.MP3], output), {
    output,
    fails: /MIDI/,
  });
});

test('an MP3 after a FLAC is trimmed by the iTunSMPB in its tag', async () => {
  const comment = id3v2('COMM', '\0engiTunSMPB\0 00000000 00000240 00000317 0000000000002329');
  const mp3 = cat(comment, lame(sounds[1], '-t'));
  const expected = await eachAlone([firsts.FLAC, mp3], output)(undefined);
  assert.equal(expected.length, 2 * 4 * FRAMES);
  assertSame(await decoded(cat(firsts.FLAC, mp3), { output }), expected);
});
