// Inputs that repeat one thing many times, which is how quadratic time and unbounded memory show.

import { flacFrameHeader, laced, mpegFrames, oggPage, oggPages, oggStream, verbatimFlacFrame } from '../decode/framing';
import {
  adf,
  cat,
  chunk,
  ffmpeg,
  flac,
  garbage,
  lame,
  music,
  oggenc,
  opusenc,
  patched,
  repeated,
  riff,
  word,
} from '../decode/inputs';

const MEGABYTE = 1_000_000;
const flood = (unit, sizeInBytes = MEGABYTE) => Buffer.alloc(sizeInBytes, cat(unit));
const sound = music(3000, { rate: 48000 });
const between = (file, junk) => cat(file, junk, file);

function tinyMpegFrames(mode) {
  return mpegFrames(lame(music(9000, { rate: 24000 }), `-t -b 8 --resample 24 -m ${mode}`))[0];
}

/** Every packet is 120 ms of silence in 64 channels, and the granule position says that none of it is audio. */
function wideOpus() {
  const [head, tags] = oggPages(opusenc(sound));
  const body = cat(patched(head.body.subarray(0, 18), 9, '\x40'), '\xff\x01\0', Buffer.alloc(64));
  const last = { flags: 4, sequence: 2, granule: 400, ...laced(new Array(255).fill(cat('\xfb\x06'))) };
  return oggStream([{ ...head, ...laced([body]) }, tags, last]);
}

/** A packet that never ends. */
function endlessPacket() {
  const pages = oggPages(oggenc(sound)).slice(0, 2);
  const full = { granule: -1, segments: Buffer.alloc(255, 255), body: Buffer.alloc(255 * 255) };
  return oggStream([
    ...pages,
    ...Array.from({ length: 1100 }, (_, i) => ({ ...full, flags: i && 1, sequence: 2 + i })),
  ]);
}

/** Each gives the input, and the least audio that must still come out, in frames. */
export const FLOODS = {
  'bytes of 0xff': () => [flood('\xff', 4 * MEGABYTE), 0],
  'MPEG sync words': () => [between(lame(sound), flood('\xff\xfb\x90')), 6000],
  'free-format headers': () => [between(lame(sound), flood('\xff\xfb\0\0', MEGABYTE / 4)), 6000],
  'empty ID3v2 tags': () => [cat(flood('ID3\x03\0\0\0\0\0\0', MEGABYTE / 4), lame(sound)), 3000],
  'Lyrics3 marks': () => [between(lame(sound), flood('LYRICSBEGIN', MEGABYTE / 2)), 6000],
  'tiny MPEG frames': () => [repeated(tinyMpegFrames('j'), 10_000), 576 * 10_000],
  'MPEG frames that alternate between mono and stereo': () => [
    repeated(cat(tinyMpegFrames('j'), tinyMpegFrames('m')), 300),
    576 * 600,
  ],
  'joined MP3s': () => [repeated(lame(sound), 300), 900_000],
  'FLAC sync words': () => [between(flac(sound), flood('\xff\xf8')), 6000],
  'FLAC headers': () => [between(flac(sound), flood(cat(flacFrameHeader(0, 65535), garbage(200)))), 6000],
  'FLAC headers among sync words': () => [
    between(flac(sound), flood(cat(flacFrameHeader(0, 65535), flood('\xff\xf8', 4000)))),
    6000,
  ],
  'FLAC metadata blocks': () => [
    cat(flac(sound).subarray(0, 42), flood('\x01\0\0\0', MEGABYTE / 4), flac(sound).subarray(42)),
    3000,
  ],
  'tiny FLAC frames, all numbered 0': () => [repeated(verbatimFlacFrame(0, garbage(32)), 3000), 48_000],
  'joined FLACs': () => [repeated(flac(sound), 300), 900_000],
  'Ogg capture patterns': () => [between(oggenc(sound), flood('OggS\0')), 6000],
  'Ogg page headers that claim the largest size': () => [
    between(oggenc(sound), flood(cat('OggS\0\0', flood('\xff', 90)), 2 * MEGABYTE)),
    6000,
  ],
  'first pages of Ogg streams': () => [
    cat(
      oggenc(sound),
      ...Array.from({ length: 20_000 }, (_, serial) => oggPage({ flags: 2, serial, ...laced([cat('?')]) })),
    ),
    3000,
  ],
  'Vorbis links': () => [repeated(cat(oggenc(sound, '-q 1'), oggenc(sound, '-q 6')), 100), 600_000],
  'Opus links': () => [repeated(opusenc(sound), 300), 900_000],
  'Opus packets past the end': () => [wideOpus(), 88],
  'pages of one Ogg packet': () => [endlessPacket(), 0],
  'files of alternating formats': () => [repeated(cat(flac(sound), adf(lame(sound)), sound.wav), 100), 900_000],
  'empty ID3v2 tags after a FLAC': () => [between(flac(sound), flood('ID3\x03\0\0\0\0\0\0', MEGABYTE / 4)), 6000],
  'AC-3 sync words': () => [between(repeated(ffmpeg(sound, '-f ac3'), 2), flood('\x0b\x77\xff')), 6000],
  'E-AC-3 extensions': () => [between(ffmpeg(sound, '-f eac3'), flood('\x0b\x77\x40\x03\x34\x80\0\0')), 6000],
  'empty CAF chunks': () => [
    cat('caff\0\x01\0\0', flood(cat('free', Buffer.alloc(8)), 12 * 40_000), ffmpeg(sound, '-f caf').subarray(8)),
    3000,
  ],
  'empty WAV chunks': () => [riff(flood(chunk('JUNK', ''), MEGABYTE / 2), sound.wav.subarray(12)), 3000],
  'a WAV chunk of 4 GB': () => [cat('RIFF', word(-1), 'WAVEbext', word(-2), flood('x')), 0],
};
