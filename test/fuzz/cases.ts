// One fuzzing case is one number, which decides the input and the ways in which it is decoded.

import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { decodeSource } from '../../dist/lib/media/decode';
import { measure } from '../../dist/lib/media/describe';
import { AudioError } from '../../dist/lib/base/errors';
import { completeFormat, parseFormat } from '../../dist/lib/pcm/format';
import { PAIRS, sampleOf } from '../contract/samples';
import { sourceFor } from '../decode/decoding';
import {
  adf,
  apeTag,
  cat,
  ffmpeg,
  ffmpegPiped,
  flac,
  ID3V1,
  id3v2,
  lame,
  lyrics3,
  music,
  oggenc,
  opusenc,
  randomOf,
  sox,
} from '../decode/inputs';
import { ENGINES } from '../support/run';
import { mutated, pick } from './mutations';

/** Small sound files of every kind that has a parser of ours. */
export function makeSamples() {
  const [tiny, short, surround] = [music(300), music(5000), music(1500, { channels: 6, bits: 24 })];
  const mp3 = lame(short, '-V 6');
  const itunes = id3v2('COMM', '\0engiTunSMPB\0 00000000 00000240 00000538 0000000000001388');
  // A format that goes through ffmpeg costs a process for each case, and has no parser of ours past its magic number.
  const pairs = PAIRS.filter(({ codec }) => !/^(other|wma)/.test(codec));
  const fragments = '-movflags frag_keyframe+empty_moov -frag_duration 30000 -f mp4';
  return {
    ...Object.fromEntries(pairs.map((pair) => [pair.name, sampleOf(pair, 5000)])),
    indexLast: ffmpeg(short, '-f ipod'),
    fragmented: ffmpeg(short, `-c:a aac ${fragments}`),
    surroundAac: ffmpeg(surround, '-f adts'),
    liveWebm: ffmpegPiped(short, '-c:a libopus -cluster_time_limit 30 -fflags +bitexact -f webm'),
    wav: tiny.wav,
    extensible: music(50, { channels: 6, bits: 24 }).wav,
    rifx: sox(tiny, '-t wav -B -e float'),
    rf64: ffmpeg(tiny, '-rf64 always -f wav'),
    ima: sox(tiny, '-t wav -r 8000 -e ima-adpcm'),
    ms: sox(tiny, '-t wav -r 8000 -e ms-adpcm'),
    mp3InWav: ffmpeg(short, '-c:a libmp3lame -f wav'),
    au: sox(tiny, '-t au'),
    aiff: sox(tiny, '-t aiff'),
    aifc: sox(tiny, '-t aifc -e float'),
    caf: ffmpeg(surround, '-metadata title=a -f caf'),
    alacInCaf: ffmpeg(short, '-c:a alac -f caf'),
    ima4InCaf: ffmpeg(tiny, '-c:a adpcm_ima_qt -f caf'),
    wave64: sox(tiny, '-t w64'),
    sphere: sox(tiny, '-t sph'),
    gsm: sox(short, '-t wav -r 8000 -c 1 -e gsm'),
    g723: ffmpeg(short, '-ar 8000 -ac 1 -c:a g726le -b:a 24k -f au'),
    amr: sox(short, '-r 8000 -c 1 -t amr-nb'),
    ac3: ffmpeg(short, '-b:a 64k -f ac3'),
    eac3: ffmpeg(short, '-b:a 64k -f eac3'),
    speex: ffmpeg(short, '-ar 16000 -c:a libspeex -page_duration 20000 -fflags +bitexact -f ogg'),
    mp3,
    tagged: cat(itunes, lame(short, '-t'), apeTag(cat('art')), lyrics3('la'), ID3V1),
    mpeg25: lame(short, '-p -b 16 --resample 8'),
    freeFormat: lame(short, '--freeformat -b 70'),
    layer2: ffmpeg(short, '-c:a libtwolame -b:a 96k -mode 1 -error_protection 1 -f mp2'),
    adf: adf(mp3),
    flac: flac(music(1500), '-8 -b 256'),
    surroundFlac: flac(surround, '-b 576'),
    unusualFlac: flac(music(1000, { rate: 700_001, bits: 8 }), '--lax -b 300 -l 32'),
    oggFlac: flac(music(1500), '--ogg -b 256'),
    vorbis: ffmpeg(short, '-c:a libvorbis -page_duration 20000 -fflags +bitexact -f ogg'),
    surroundVorbis: oggenc(surround),
    opus: opusenc(short, '--max-delay 20 --padding 0'),
    speechOpus: opusenc(short, '--bitrate 16 --speech --max-delay 40 --padding 0'),
    surroundOpus: opusenc(surround, '--padding 0'),
    joined: cat(tiny.wav, flac(tiny), adf(mp3), ID3V1, itunes, mp3, opusenc(tiny, '--padding 0'), sox(tiny, '-t au')),
  };
}

/** Those that are handed to ffmpeg. A case starts several programs, so only the long run has time for them. */
export function makeSlowSamples() {
  const short = music(5000);
  const formats = ['asf -c:a wmav2', 'wv', 'tta', 'avi', 'latm', 'matroska -c:a wavpack'];
  return Object.fromEntries(formats.map((args) => [args.split(' ')[0], ffmpeg(short, `-fflags +bitexact -f ${args}`)]));
}

/** A few false bytes can rightly stand for minutes of silence, or for a low rate. Nothing is learned from the rest. */
const ENOUGH_BYTES = 4 * 1024 * 1024;

/** What a codec or the runtime says of itself means nothing to a user. */
const JARGON = /codec failed|internal|undefined|NaN|\[object|unreachable|out of bounds|\n/;

function messageOf(error) {
  if (!(error instanceof AudioError)) throw error;
  assert.doesNotMatch(error.message, JARGON);
  assert.notEqual(error.kind, 'usage');
  return error.message;
}

async function outcome(input, reads, options) {
  const hash = createHash('md5');
  let sizeInBytes = 0;
  let failure;
  try {
    for await (const { data } of decodeSource(sourceFor(input, reads), options)) {
      hash.update(data);
      if ((sizeInBytes += data.length) > ENOUGH_BYTES) return { isLong: true };
    }
  } catch (error) {
    failure = messageOf(error);
  }
  return { sizeInBytes, md5: hash.digest('hex'), failure };
}

export function makeCase(samples, number) {
  const random = randomOf(number);
  const names = Object.keys(samples);
  const name = names[number % names.length];
  return { name, random, input: mutated(random, samples[name], samples[pick(random, names)]) };
}

/** The result must be audio or one clear line; and the same, however the pipe is read and on any number of threads. */
export async function runCase(samples, number) {
  const { name, random, input } = makeCase(samples, number);
  const parts = parseFormat(pick(random, ['s16', 's16', 's16', 'f32', 'c2', 's16c2r44100']));
  const engine = pick(random, ENGINES);
  const options = { engine, target: (own) => completeFormat(parts, own), startSeconds: pick(random, [0, 0, 0, 0.02]) };
  try {
    const whole = await outcome(input, 65536, { ...options, threads: 1 });
    assert.deepEqual(await outcome(input, pick(random, [33, 333, 1000]), { ...options, threads: 2 }), whole);
    if (random(2)) await outcome(input, 'file', { ...options, threads: 1 });
    else await measure(sourceFor(input, 'file'), { engine }).catch(messageOf);
    return whole.failure === undefined;
  } catch (error) {
    throw new Error(`case ${number} (${name}, ${engine}): ${error.message}`, { cause: error });
  }
}
