import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { malformed } from '../../dist/lib/base/errors';
import { sourceOf } from '../../dist/lib/io/source';
import { loadModule } from '../../dist/lib/base/lazy';
import { assertFails, ours, ROOT, run, scratchFile, theirs } from '../support/run';
import { assertClose, assertDecodes, assertRefuses, assertSame, decode, decoded, eachAlone } from './decoding';
import { laced, oggPage, oggPages, oggStream } from './framing';
import {
  byOggdec,
  byOpusdec,
  cat,
  ffmpeg,
  ffmpegPiped,
  flac,
  flipped,
  garbage,
  id3v2,
  music,
  oggenc,
  opusenc,
  patched,
  randomOf,
  soundOf,
  word,
} from './inputs';

const sound = music(30_001, { rate: 48000 });
const other = music(7777, { rate: 48000, seed: 2 });

const CODECS = [
  { name: 'Vorbis', tool: 'oggdec', encode: oggenc, reference: byOggdec, encoder: 'libvorbis', settleFrames: 0 },
  { name: 'Opus', tool: 'opusdec', encode: opusenc, reference: byOpusdec, encoder: 'libopus', settleFrames: 12_000 },
];

for (const { name, tool, encode, reference, encoder, settleFrames } of CODECS) {
  const check = (input, pcm, options = {}) => assertDecodes(tool, input, pcm, { lsb: 2, ...options });
  const file = encode(sound);
  const expected = reference(file);
  const paged = ffmpeg(sound, `-c:a ${encoder} -page_duration 50000 -f ogg`);
  const pages = oggPages(paged);
  const pagedExpected = reference(paged);
  const tail = (pcm) => pcm.subarray(-4 * (18_000 - settleFrames));

  test(`${name} decodes as in its own tools, to the exact length`, async () => {
    assert.equal(expected.length, sound.pcm.length);
    await check(file, expected);
    await check(paged, pagedExpected);
    const piped = ffmpegPiped(other, `-c:a ${encoder} -ac 1 -f ogg`);
    await check(piped, reference(piped));
  });

  test(`${name} on a single audio page has the exact length`, async () => {
    for (const frames of [0, 1, 100, 3000]) {
      const input = encode(music(frames, { rate: 48000 }));
      assert.equal((await decoded(input)).length, 4 * frames);
      if (frames === 3000) await check(input, reference(input));
    }
  });

  test(`${name} whose first granule is not zero has the exact length`, () => {
    const later = pages.map((page) => ({ ...page, granule: page.granule > 0 ? page.granule + 2 ** 33 : page.granule }));
    return check(oggStream(later), pagedExpected);
  });

  test(`${name} beside Theora`, async () => {
    const video = ['-f', 'lavfi', '-i', 'testsrc=d=0.7:s=32x32'];
    const args = [
      '-v',
      'error',
      ...video,
      '-i',
      scratchFile(paged),
      '-c:a',
      'copy',
      '-c:v',
      'libtheora',
      '-f',
      'ogg',
      '-',
    ];
    const theora = oggPages(theirs('ffmpeg', args)).filter((page, _, all) => page.serial === all[0].serial);
    const mixed = pages.flatMap((page, i) => [theora[i], page]).filter(Boolean);
    await check(oggStream([...mixed, ...theora.slice(pages.length)]), pagedExpected);
    await assertRefuses(tool, oggStream(theora), /Theora with no audio/);
  });

  test(`of two ${name} streams side by side, the first is decoded and the other is named`, () => {
    const second = oggPages(encode(other)).map((page) => ({ ...page, serial: 99 }));
    const input = oggStream(pages.flatMap((page, i) => [page, second[i]]).filter(Boolean));
    const { status, stdout, stderr } = run(tool, ['-o', 's16'], { input });
    assert.deepEqual([status, stderr], [0, `${tool}: reading audio track 1 of 2; --track picks another\n`]);
    assertSame(stdout, ours(tool, ['-o', 's16'], { input: oggStream(pages) }));
    assertSame(ours(tool, ['--track', 2], { input }), ours(tool, [], { input: oggStream(second) }));
    assertFails(run(tool, ['--track', 3], { input }), tool, 1, /no audio track 3: the file has 2/);
  });

  test(`chained ${name} gives every link, though they share a serial number and change format`, async () => {
    const links = [file, encode(other), encode(music(5000, { rate: 24000, channels: 1 })), file];
    const alone = eachAlone(links, 's16c2r48000');
    assert.equal((await alone()).length, 4 * (30_001 + 7777 + 10_000 + 30_001));
    await check(cat(...links), alone);
  });

  test(`${name} behind ID3v2 or junk, or with junk between its pages`, async () => {
    await check(cat(id3v2('TIT2', '\0A title'), file, 'TAG'), expected);
    await check(cat(garbage(3000), ...pages.flatMap((page, i) => [oggPage(page), garbage(50 * i, i)])), pagedExpected);
  });

  test(`${name} with a comment that spans many pages`, async () => {
    const input = encode(other, `--comment A=${'x'.repeat(100_000)} --comment B=${'y'.repeat(100_000)}`);
    await check(input, reference(encode(other)));
  });

  test(`${name} joined midway, as Icecast serves it, plays from there`, async () => {
    const input = oggStream([...pages.slice(0, 2), ...pages.slice(5)]);
    const pcm = await decoded(input);
    const sent = pages.at(-1).granule - pages[4].granule;
    assert.ok(pcm.length / 4 <= sent && pcm.length / 4 >= sent - 2048);
    assertClose(tail(pcm), tail(pagedExpected), 2);
    await check(input, pcm);
  });

  test(`${name} captured after its headers plays from the next link, and a cut at the end is no fault`, async () => {
    const cutAt = oggStream(pages.slice(0, 8)).length + 100;
    const kept = await decoded(paged.subarray(0, cutAt));
    assert.ok(kept.length / 4 > pages[7].granule - 400);
    assertClose(kept, pagedExpected.subarray(0, kept.length), 2);
    await check(cat(paged.subarray(cutAt), file, paged.subarray(0, cutAt), file), cat(expected, kept, expected));
    await assertRefuses(tool, paged.subarray(cutAt), /no stream headers/);
  });

  test(`a damaged ${name} page becomes silence, and the message says where`, async () => {
    const offset = oggStream(pages.slice(0, 4)).length;
    const input = flipped(paged, offset + 100);
    const { pcm } = await decode(input);
    assert.equal(pcm.length, pagedExpected.length);
    assertClose(tail(pcm), tail(pagedExpected), 2);
    await check(input, pcm, {
      fails: new RegExp(`damage at 0:00\\.\\d+ \\(byte ${offset}\\): \\d+ frames were replaced`),
    });
    assert.match((await decode(flipped(paged, paged.length - 5))).failure, /bad CRC in the Ogg page/);
  });

  test(`a ${name} link with damaged headers costs only itself`, async () => {
    await check(cat(file, flipped(file, 200), file), cat(expected, expected), { fails: /headers are damaged/ });
    await assertRefuses(tool, file.subarray(0, 100), /headers are damaged or cut short/);
  });

  test(`${name} that goes on after its last page`, () =>
    check(oggStream(pages.map((page, i) => (i === 5 ? { ...page, flags: page.flags | 4 } : page))), pagedExpected));
}

const vorbis = oggenc(sound);
const random = randomOf(1);
const noise = () => random(2001) / 2000 - 0.5;

for (const [name, make] of Object.entries({
  'at quality -1 and 8 kHz': () => oggenc(music(9000, { rate: 8000, channels: 1 }), '-q -1'),
  'at quality 10 and 96 kHz': () => oggenc(music(9000, { rate: 96000 }), '-q 10'),
  "by ffmpeg's own encoder": () => ffmpeg(sound, '-c:a vorbis -strict -2 -f ogg'),
  'at a managed bitrate, which cuts packets short': () =>
    oggenc(soundOf(60_000, noise), '--managed -b 48 -M 48 --advanced-encode-option bit_reservoir_bits=1000'),
  'in 64 channels': () => oggenc(music(3000, { channels: 64 })),
})) {
  test(`Vorbis ${name}`, async () => {
    const input = make();
    await assertDecodes('oggdec', input, byOggdec(input), { lsb: 2 });
  });
}

test('Vorbis beside Skeleton', () =>
  assertDecodes('oggdec', oggenc(sound, '--skeleton'), byOggdec(vorbis), { lsb: 2 }));

test('a first Vorbis granule that is less than its packets trims the start', () => {
  const input = oggStream(oggPages(vorbis).map((page) => ({ ...page, granule: page.granule && page.granule - 50 })));
  return assertDecodes('oggdec', input, byOggdec(vorbis).subarray(200), { lsb: 2 });
});

test('a setup header that the codec refuses costs only its link, and is the first fault told', () => {
  const pages = oggPages(vorbis);
  // The setup header ends with the last mode, whose number for its mapping we do not read.
  const { body } = pages[1];
  const bad = oggStream(pages.with(1, { ...pages[1], body: patched(body, body.length - 2, '\x7f') }));
  const fails = /the Vorbis setup header is not valid\s*$/;
  return assertDecodes('oggdec', cat(bad, vorbis), byOggdec(vorbis), { lsb: 2, fails });
});

test('a codec that fails while framing waits for input costs only its link', async (t) => {
  const input = ffmpeg(sound, '-c:a libopus -page_duration 50000 -f ogg');
  const sent = oggStream(oggPages(input).slice(0, 4)).length;
  let onFailure;
  const failed = new Promise((resolve) => (onFailure = resolve));
  const open = () => {
    onFailure();
    throw malformed('the test broke it');
  };
  t.mock.method(loadModule(join(ROOT, 'dist/lib/codecs/opus/libopus-decoder')), 'open', open);
  async function* arriving() {
    yield input.subarray(0, sent);
    await failed.then(() => new Promise(setImmediate));
    yield cat(input.subarray(sent), vorbis);
  }
  const { pcm, failure } = await decode(undefined, { source: sourceOf(arriving()), engine: 'native', threads: 2 });
  assert.equal(failure, 'the test broke it');
  assertSame(pcm, await decoded(vorbis));
});

for (const args of [
  '--framesize 2.5',
  '--framesize 60 --bitrate 12',
  '--bitrate 24 --speech',
  '--hard-cbr --bitrate 510',
]) {
  test(`Opus by opusenc ${args}`, async () => {
    const input = opusenc(other, args);
    await assertDecodes('opusdec', input, byOpusdec(input), { lsb: 2 });
  });
}

test("Opus obeys its header's gain", () => {
  const pages = oggPages(opusenc(other));
  const input = oggStream(pages.with(0, { ...pages[0], body: patched(pages[0].body, 16, word(-6 * 256, 2)) }));
  return assertDecodes('opusdec', input, byOpusdec(input), { lsb: 2 });
});

test('Opus from another rate comes back to it at the exact length', async () => {
  for (const frames of [1000, 1001, 4411, 9999]) {
    assert.equal((await decoded(opusenc(music(frames)), { output: 'r44100' })).length, 4 * frames);
  }
});

test('an Opus packet that cannot be decoded keeps its time', async () => {
  const head = oggPages(opusenc(other)).slice(0, 2);
  const [good, bad] = [cat('\xfc\xff\xfe'), cat('\xfd\x01\x02\x03')];
  const page = { flags: 4, sequence: 2, granule: 3840, ...laced([good, bad, good]) };
  const pcm = Buffer.alloc(4 * (3840 - head[0].body.readUInt16LE(10)));
  await assertDecodes('opusdec', oggStream([...head, page]), pcm, {
    lsb: 2,
    fails: /packet at 0:00\.01\d cannot be decoded/,
  });
});

test('a chain may change codec', async () => {
  const links = [vorbis, opusenc(other), flac(other, '--ogg')];
  await assertDecodes('anydec', cat(...links), cat(byOggdec(vorbis), byOpusdec(links[1]), other.pcm), { lsb: 2 });
});
