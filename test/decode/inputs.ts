// Makes sound, and has tools that we did not write encode it and decode it.

import { readFileSync } from 'node:fs';
import { scratchFile, theirs } from '../support/run';

/** A seeded source of whole numbers under `limit`. */
export function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  };
}

export function garbage(sizeInBytes, seed = 1) {
  const random = randomOf(seed);
  return Buffer.alloc(sizeInBytes).map(() => random(256));
}

export const latin1 = (text) => Buffer.from(text, 'latin1');
export const cat = (...parts) => Buffer.concat(parts.map((part) => (typeof part === 'string' ? latin1(part) : part)));
export const repeated = (bytes, count) => Buffer.concat(new Array(count).fill(bytes));

export function word(value, sizeInBytes = 4, bigEndian = false) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bigEndian ? bytes.subarray(0, sizeInBytes).reverse() : bytes.subarray(0, sizeInBytes);
}

/** A copy with `patch` written at `at`. */
export function patched(bytes, at, patch) {
  const copy = Buffer.from(bytes);
  cat(patch).copy(copy, at);
  return copy;
}

export const flipped = (bytes, at, bit = 0) => patched(bytes, at, Buffer.of(bytes[at] ^ (1 << bit)));

export function chunk(id, body, bigEndian = false) {
  const bytes = cat(body);
  return cat(id, word(bytes.length, 4, bigEndian), bytes, Buffer.alloc(bytes.length % 2));
}

export const riff = (...chunks) => chunk('RIFF', cat('WAVE', ...chunks));

/** The body of a WAV format chunk. */
export function waveFormat({ tag = 1, channels = 2, rate = 44100, bits = 16, block = (channels * bits) / 8 }) {
  return cat(word(tag, 2), word(channels, 2), word(rate), word(rate * block), word(block, 2), word(bits, 2));
}

export function extensibleFormat(shape, mask, validBits = shape.bits) {
  const guid = Buffer.from('0100000000001000800000aa00389b71', 'hex');
  return cat(waveFormat({ ...shape, tag: 0xfffe }), word(22, 2), word(validBits, 2), word(mask), guid);
}

/** `{ pcm, wav, frames, channels, rate, bits }` from `sample(frame, channel)`, which gives -1 to 1. */
export function soundOf(frames, sample, { channels = 2, rate = 44100, bits = 16 } = {}) {
  const width = bits / 8;
  const pcm = Buffer.alloc(frames * channels * width);
  const highest = 2 ** (bits - 1) - 1;
  for (let i = 0; i < frames * channels; i++) {
    pcm.writeIntLE(Math.round(highest * sample(Math.floor(i / channels), i % channels)), i * width, width);
  }
  const shape = { channels, rate, bits };
  const mask = { 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3f, 7: 0x70f, 8: 0x63f }[channels] ?? [0, 4, 3][channels] ?? 0;
  const format = channels > 2 || bits > 16 ? extensibleFormat(shape, mask) : waveFormat(shape);
  const stored = bits === 8 ? pcm.map((byte) => byte ^ 0x80) : pcm;
  return { pcm, wav: riff(chunk('fmt ', format), chunk('data', stored)), frames, ...shape };
}

/** A gliding tone for each channel, with bursts of noise that make codecs switch blocks and draw on their reservoirs. */
export function music(frames, { seed = 1, ...shape } = {}) {
  const random = randomOf(seed);
  const sample = (frame, channel) => {
    const tone = Math.sin(frame * (0.02 + 0.011 * channel + 0.003 * seed) + 40 * Math.sin(frame / 9973));
    return 0.4 * tone + (random(2001) / 1000 - 1) * (frame % 7919 < 400 ? 0.3 : 0.004);
  };
  return soundOf(frames, sample, shape);
}

/** Runs a tool that needs files, so that it can go back and finish its header. */
function onFiles(tool, input, extension, argsFor) {
  const output = scratchFile('', extension);
  theirs(tool, argsFor(scratchFile(input, '.in'), output));
  return readFileSync(output);
}

const split = (text) => text.split(' ').filter(Boolean);

export const lame = ({ wav }, args = '') =>
  onFiles('lame', wav, '.mp3', (from, to) => ['--quiet', ...split(args), from, to]);
export const flac = ({ wav }, args = '') =>
  onFiles('flac', wav, '.flac', (from, to) => ['-sf', '--no-padding', ...split(args), from, '-o', to]);
export const oggenc = ({ wav }, args = '') =>
  onFiles('oggenc', wav, '.ogg', (from, to) => ['-Q', '-s', 7, ...split(args), from, '-o', to]);
export const opusenc = ({ wav }, args = '') =>
  onFiles('opusenc', wav, '.opus', (from, to) => ['--quiet', '--serial', 7, '--comp', 0, ...split(args), from, to]);
export const sox = ({ wav }, args) =>
  onFiles('sox', wav, '', (from, to) => ['-D', '-t', 'wav', from, ...split(args), to]);
export const ffmpeg = ({ wav }, args) =>
  onFiles('ffmpeg', wav, '', (from, to) => ['-v', 'error', '-y', '-i', from, ...split(args), to]);

/** From a pipe and into one, so that no length is known. */
export const ffmpegPiped = ({ pcm, channels, rate }, args) =>
  theirs('ffmpeg', split(`-v error -f s16le -ac ${channels} -ar ${rate} -i - ${args} -`), { input: pcm });
export const soxPiped = ({ pcm, channels, rate }, args) =>
  theirs('sox', split(`-V1 -D -t s16 -c ${channels} -r ${rate} - ${args} -`), { input: pcm });

export const byMpg123 = (bytes, ...args) => theirs('mpg123', ['-q', '-s', '-e', 's16', ...args, scratchFile(bytes)]);
export const byOggdec = (bytes) => theirs('oggdec', ['-Q', '-R', '-o', '-', scratchFile(bytes)]);
export const bySox = (bytes, type, as = 's32') =>
  theirs('sox', ['-V1', '-D', '-t', type, scratchFile(bytes), '-t', as, '-']);
export const byFfmpeg = (bytes, as = 's32le') =>
  theirs('ffmpeg', ['-v', 'error', '-i', scratchFile(bytes), '-f', as, '-']);

/** By way of floats, since opusdec dithers and softly clips integers. */
export function byOpusdec(bytes) {
  const raw = theirs('opusdec', ['--quiet', '--float', '--rate', 48000, scratchFile(bytes), '-']);
  const floats = new Float32Array(Uint8Array.from(raw).buffer);
  return Buffer.from(Int16Array.from(floats, (x) => Math.max(-32768, Math.min(32767, Math.round(x * 32768)))).buffer);
}

const syncsafe = (size) => Buffer.of(size >> 21, (size >> 14) & 127, (size >> 7) & 127, size & 127);

/** An ID3v2.3 tag of one frame. */
export function id3v2(id, body) {
  const frame = cat(id, word(cat(body).length, 4, true), '\0\0', body);
  return cat('ID3\x03\0\0', syncsafe(frame.length), frame);
}

export const ID3V1 = patched(Buffer.alloc(128), 0, 'TAGA title');

export function apeTag(value, { hasHeader = true } = {}) {
  const item = cat(word(value.length), word(2), 'Cover\0', value);
  const edge = (flags) => cat('APETAGEX', word(2000), word(item.length + 32), word(1), word(flags), Buffer.alloc(8));
  return hasHeader ? cat(edge(0xa0000000), item, edge(0x80000000)) : cat(item, edge(0));
}

export function lyrics3(text) {
  const body = cat('LYRICSBEGINLYR', String(text.length).padStart(5, '0'), text);
  return cat(body, String(body.length).padStart(6, '0'), 'LYRICS200');
}

export const adf = (mp3) => Buffer.from(mp3).map((byte) => byte ^ 0x22);
