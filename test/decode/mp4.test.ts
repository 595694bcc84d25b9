// What is particular to MP4. The contract tests have each codec in it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeAudio } from '../../dist/lib/media/describe';
import { cached } from '../support/cache';
import { run, scratchFile } from '../support/run';
import { assertDecodes, assertRefuses, assertSame, decode, decoded, fileOf } from './decoding';
import { byFfmpeg, cat, ffmpeg, garbage, ID3V1, music, patched, word } from './inputs';

const sound = music(50_001);
const made = (args, source = sound) => cached([args, source.wav], () => ffmpeg(source, args));
const AAC = '-c:a aac -aac_pns 0';
const VIDEO = '-f lavfi -i testsrc=d=1.2:s=32x32:r=10 -c:v mpeg4';
const FRAGMENTS = '-frag_duration 200000 -f mp4 -movflags';

const aac = made(`${AAC} -f ipod`);
const alac = made('-c:a alac -f ipod');
/** With the padding, which ffmpeg leaves in. */
const padded = byFfmpeg(aac, 's16le');
const exact = padded.subarray(0, sound.pcm.length);

const be = (value, sizeInBytes = 4) => word(value, sizeInBytes, true);
const box = (type, ...parts) => cat(be(cat(...parts).length + 8), type, ...parts);

/** Replaces the last box of a path, in a file whose `moov` comes last, and mends the sizes of those around it. */
function replaced(file, path, fresh) {
  const copy = Buffer.from(file);
  const starts = [];
  for (const type of path.split('/')) starts.push(file.indexOf(type, starts.at(-1) ?? file.lastIndexOf('moov')) - 4);
  const at = starts.pop();
  const old = file.subarray(at, at + file.readUInt32BE(at));
  const bytes = fresh(old);
  for (const start of starts) copy.writeUInt32BE(file.readUInt32BE(start) + bytes.length - old.length, start);
  return cat(copy.subarray(0, at), bytes, copy.subarray(at + old.length));
}

/** Each edit is a length in milliseconds and a start in frames. */
const withEdits = (file, ...edits) =>
  replaced(file, 'moov/trak/edts/elst', () =>
    box('elst', be(0), be(edits.length), ...edits.flatMap(([ms, start]) => [be(ms), be(start), be(0x10000)])),
  );

function withItunesTag(file, ...numbers) {
  const text = [0, ...numbers]
    .map((number, index) => ` ${number.toString(16).padStart(index === 3 ? 16 : 8, '0')}`)
    .join('');
  const item = box(
    '----',
    box('mean', be(0), 'com.apple.iTunes'),
    box('name', be(0), 'iTunSMPB'),
    box('data', be(1), be(0), text),
  );
  return replaced(file, 'moov/udta/meta/ilst', () => box('ilst', item));
}

const frames = (pcm, from, count) => pcm.subarray(4 * from, 4 * (from + count));

for (const [name, input] of Object.entries({
  'its index last': () => aac,
  'its index first': () => made(`${AAC} -movflags faststart -f mp4`),
  video: () => made(`${VIDEO} ${AAC} -movflags faststart -f mov`),
  fragments: () => made(`${AAC} ${FRAGMENTS} delay_moov+default_base_moof`),
  'fragments with video, after a first table': () => made(`${VIDEO} ${AAC} -use_editlist 1 ${FRAGMENTS} frag_keyframe`),
  '64-bit sizes': () => {
    const at = aac.indexOf('free') - 4;
    const wide = patched(aac, at, cat(be(1), 'mdat', be(aac.readUInt32BE(at + 8) + 8, 8)));
    return replaced(wide, 'moov/trak/mdia/minf/stbl/stco', (old) =>
      box('co64', old.subarray(8, 16), be(0), old.subarray(16)),
    );
  },
})) {
  test(`AAC with ${name} has its exact length`, () => assertDecodes('aacdec', input(), exact, { lsb: 1 }));
}

test('an edit list picks the parts that are played', async () => {
  for (const [edits, expected] of [
    [[[500, 10_000]], frames(sound.pcm, 10_000, 22_050)],
    [
      [
        [300, -1],
        [9999, 5],
      ],
      frames(sound.pcm, 5, Infinity),
    ],
    [
      [
        [100, 30_000],
        [200, 7],
      ],
      cat(frames(sound.pcm, 30_000, 4410), frames(sound.pcm, 7, 8820)),
    ],
  ]) {
    const input = withEdits(alac, ...edits);
    for (const reads of ['file', 333]) assertSame(await decoded(input, { reads }), expected, JSON.stringify(edits));
    assert.equal((await describeAudio(fileOf(input))).seconds, expected.length / 4 / 44100);
  }
});

test("iTunes's tag gives the delay and the length, unless it is left from another encoding", async () => {
  const total = padded.length / 4 + 1024;
  const bare = replaced(aac, 'moov/trak/edts', () => cat());
  assertSame(
    await decoded(withItunesTag(bare, 2112, total - 2112 - 48_000, 48_000)),
    frames(padded, 2112 - 1024, 48_000),
  );
  assertSame(await decoded(withItunesTag(aac, 2112, 100, 20_000)), exact);
});

test('--track picks among tracks, and without it the choice is told', () => {
  const path = scratchFile(made('-map 0 -map 0 -c:a:0 aac -c:a:1 alac -f mp4'));
  assert.match(run('anydec', [path]).stderr, /^anydec: .*track 1 of 2; --track picks another\n$/);
  assertSame(run('anydec', ['--track', 2, path]).stdout, sound.pcm);
  assert.match(run('aacdec', ['--track', 2, path]).stderr, /MP4 ALAC, not AAC; use anydec/);
  assert.match(run('anydec', ['--track', 3, path]).stderr, /no audio track 3: the file has 2/);
});

test('files that were joined are all decoded', async () => {
  const fragments = made(`-c:a alac ${FRAGMENTS} empty_moov`);
  for (const reads of ['file', 333]) {
    const pcm = await decoded(cat(alac, ID3V1, fragments, alac, fragments, sound.wav), { reads });
    assertSame(pcm, cat(...new Array(5).fill(sound.pcm)));
  }
});

test('damage costs only what it touches, and the rest stays in time', async () => {
  const fragments = made(`-c:a alac ${FRAGMENTS} empty_moov`);
  const second = fragments.indexOf('moof', fragments.indexOf('moof') + 1);
  for (const input of [patched(alac, 20_000, garbage(9000)), patched(fragments, second - 4, garbage(40))]) {
    for (const reads of ['file', 333]) {
      const { pcm, failure } = await decode(input, { reads });
      assert.match(failure, /damage at|cannot be decoded/);
      assert.equal(pcm.length, sound.pcm.length);
      assertSame(frames(pcm, 0, 4096), frames(sound.pcm, 0, 4096));
      assertSame(frames(pcm, 30_000, Infinity), frames(sound.pcm, 30_000, Infinity));
    }
  }
});

test('DRM, a missing index and a file with no sound are named', async () => {
  await assertRefuses('anydec', patched(aac, aac.lastIndexOf('mp4a'), 'drms'), /protected by DRM/);
  await assertRefuses(
    'anydec',
    made(
      `${AAC} -encryption_scheme cenc-aes-ctr -encryption_key ${'0'.repeat(32)} -encryption_kid ${'0'.repeat(32)} -f mp4`,
    ),
    /DRM/,
  );
  await assertRefuses('anydec', aac.subarray(0, aac.lastIndexOf('moov') + 300), /no whole index/);
  await assertRefuses('anydec', made(`${VIDEO} -an -f mp4`), /holds no audio/);
});

test('a seek reads little of what it skips', async () => {
  const input = made('-af aloop=60:50001 -c:a alac -compression_level 0 -f ipod');
  const meter = { bytes: 0 };
  const tail = await decoded(undefined, { source: fileOf(input, meter), startSeconds: (60 * 50_001) / 44100 });
  assertSame(tail, sound.pcm);
  assert.ok(meter.bytes < input.length / 10, `${meter.bytes} of ${input.length} bytes were read`);
});
