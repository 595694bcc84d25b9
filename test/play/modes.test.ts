import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ours, scratchFile } from '../support/run';
import { noise, until } from '../support/sound';
import { assertPlayed, blip, blips, encoded, failuresOf, folderOf, play, serve, startPlayer, wav } from './setting';

const NUMBERS = Array.from({ length: 20 }, (_, number) => number);
const BLIP_BYTES = blip(0).length;
const BLIPS = NUMBERS.map(blip);

const cwd = folderOf({
  ...Object.fromEntries(NUMBERS.map((number) => [`${number < 10 ? 'a' : 'b'}/${number}.wav`, number])),
  'b.m3u': 'b',
  'empty.wav': wav(Buffer.alloc(0)),
});

const numbersIn = (sound) =>
  Array.from({ length: Math.floor(sound.length / BLIP_BYTES) }, (_, i) =>
    BLIPS.findIndex((one) => one.equals(sound.subarray(i * BLIP_BYTES, (i + 1) * BLIP_BYTES))),
  );

const sorted = (numbers) => numbers.toSorted((x, y) => x - y);

async function firstBlips(count, args, input = undefined) {
  const player = startPlayer(args, { cwd, input });
  await until('enough has played', () => player.played().length >= count * BLIP_BYTES);
  await player.stop();
  return numbersIn(player.played()).slice(0, count);
}

test('--shuffle mixes the tracks of folders and playlists, and of a list on stdin, and plays each once', async () => {
  const input = NUMBERS.map((number) => `${number < 10 ? 'a' : 'b'}/${number}.wav\n`).join('');
  for (const { sound, status } of await Promise.all([
    play(['--shuffle', 'a', 'b.m3u'], { cwd }),
    play(['--shuffle'], { cwd, input }),
  ])) {
    const numbers = numbersIn(sound);
    assert.deepEqual([status, sorted(numbers)], [0, NUMBERS]);
    // By chance, this fails once in 90,000 runs.
    assert.equal(new Set(numbers.slice(0, 10).map((number) => number < 10)).size, 2);
  }
});

test('--repeat goes round without a gap; with --shuffle, each round is new and no track comes twice running', async () => {
  const [plain, piped, shuffled, pair] = await Promise.all([
    firstBlips(7, ['--repeat', 'a/1.wav', 'missing', 'a/2.wav', 'a/3.wav']),
    firstBlips(5, ['--repeat'], 'a/1.wav\na/2.wav\n'),
    firstBlips(40, ['--repeat', '--shuffle', 'a', 'b']),
    firstBlips(30, ['--repeat', '--shuffle', 'a/1.wav', 'a/2.wav']),
  ]);
  assert.deepEqual(plain, [1, 2, 3, 1, 2, 3, 1]);
  assert.deepEqual(piped, [1, 2, 1, 2, 1]);
  const rounds = [shuffled.slice(0, 20), shuffled.slice(20)];
  assert.deepEqual(rounds.map(sorted), [NUMBERS, NUMBERS]);
  assert.notDeepEqual(rounds[0], rounds[1]);
  assert.ok(pair.every((number, i) => number !== pair[i - 1]));
});

test('--repeat ends when nothing in the list has sound, and says that it cannot repeat stdin', async () => {
  const result = await play(['--repeat', '--shuffle', 'missing', 'empty.wav', 'missing'], { cwd });
  assertPlayed(result, blips(), Array(2).fill('missing: cannot open: no such file or directory'));
  const piped = await play(['--repeat'], { input: wav(blip(1)) });
  assert.deepEqual([piped.status, piped.sound], [0, blip(1)]);
  assert.deepEqual(failuresOf(piped), ['stdin: it can be read only once, so it will not be repeated']);
});

test('--replaygain gives what pcmamp does, from a file, a pipe or a server, and names a track with no use of it', async (t) => {
  const sound = noise(0.05, { peak: 9000 });
  const flac = (...tags) => encoded(wav(sound), 'flac', ...tags.flatMap((tag) => ['-metadata', `REPLAYGAIN_${tag}`]));
  const bytes = flac('TRACK_GAIN=-6.5 dB', 'ALBUM_GAIN=+20 dB', 'ALBUM_PEAK=0.4');
  const [tagged, bare, bad] = [bytes, flac(), flac('TRACK_GAIN=loud')].map((file) => scratchFile(file));
  const url = await serve(t, { '/': bytes });
  for (const [mode, ...flags] of [['track'], ['album', '--album']]) {
    const louder = ours('pcmamp', ['--replaygain', tagged, ...flags], { input: sound });
    const result = await play(['--replaygain', mode, tagged, bare, '-', url, bad], { input: bytes });
    assert.deepEqual([result.status, result.sound], [0, Buffer.concat([louder, sound, louder, louder, sound])]);
    assert.deepEqual(failuresOf(result), [
      `${bare}: no ReplayGain tags were found; it plays at its own level`,
      `${bad}: REPLAYGAIN_TRACK_GAIN is 'loud', not a number from -64 to 64; it plays at its own level`,
    ]);
  }
  assertPlayed(await play([tagged]), sound);
});
