// Seeded damage. Most of it repairs the checksums afterwards, in order to reach the parsers and codecs behind them.

import { crc8 } from '../../dist/lib/codecs/flac/crc';
import { parseFrameHeader } from '../../dist/lib/codecs/flac/header';
import { flacParts, oggPages, oggStream, sealedFlacFrame } from '../decode/framing';
import { cat, garbage, repeated, word } from '../decode/inputs';

export const pick = (random, items) => items[random(items.length)];

const EXTREMES = [
  0,
  1,
  2,
  7,
  63,
  64,
  65,
  127,
  128,
  255,
  256,
  32767,
  32768,
  65535,
  2 ** 24,
  2 ** 31 - 1,
  2 ** 31,
  -2,
  -1,
];
const MARKS = [
  'OggS\0',
  'fLaC',
  'ID3\x04\0\0',
  'TAG',
  'TAG+',
  'APETAGEX',
  'LYRICSBEGIN',
  'RIFF',
  'data',
  'fmt ',
  'SSND',
  'Xing',
  '\xff\xfb\0',
  '\xff\xf8',
];

/** Headers come first, so early places are the likeliest. */
const placeIn = (random, { length }) => random(Math.min(length, pick(random, [16, 64, 256, Infinity, Infinity])));

/** Changes a few bytes of a copy, and keeps its length. */
function scribbled(random, bytes) {
  const copy = Buffer.from(bytes);
  for (let count = pick(random, [1, 1, 2, 4, 16]); count > 0 && copy.length > 0; count--) {
    const at = placeIn(random, copy);
    const kind = random(4);
    if (kind < 2) copy[at] ^= 1 << random(8);
    else if (kind === 2) garbage(1 + random(8), random(1e9)).copy(copy, at);
    else word(pick(random, EXTREMES), pick(random, [1, 2, 4, 8]), random(2) === 1).copy(copy, at);
  }
  return copy;
}

function spliced(random, bytes, donor) {
  const at = placeIn(random, bytes);
  const from = random(donor.length);
  const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at)];
  return pick(random, [
    () => head,
    () => tail,
    () => cat(head, tail.subarray(1 + random(600))),
    () => cat(head, donor),
    () => cat(head, donor.subarray(from, from + random(2000)), tail),
    () => cat(head, pick(random, MARKS), tail),
    () => cat(head, repeated(tail.subarray(0, 1 + random(40)), random(200)), tail),
    () => cat(bytes, donor),
  ])();
}

/** Changes one of `items`, or drops, repeats or moves it. */
function withOneChanged(random, items, change) {
  const index = random(items.length);
  if (random(6) > 0) return items.with(index, change(items[index]));
  const rest = random(2) ? items : items.toSpliced(index, 1);
  return random(2) ? rest : rest.toSpliced(random(items.length), 0, items[index]);
}

function changedFlacFrame(random, frame) {
  const headerBytes = parseFrameHeader(frame, 0, { rate: 1, bits: 16 })?.sizeInBytes ?? 6;
  const body = scribbled(random, frame.subarray(0, -2));
  body[headerBytes - 1] = crc8(body, 0, headerBytes - 1);
  return sealedFlacFrame(random(8) ? body : cat(body.subarray(0, random(body.length)), garbage(random(99))));
}

function changedFlac(random, bytes) {
  const { head, frames } = flacParts(bytes);
  const changed = withOneChanged(random, frames, (frame) => changedFlacFrame(random, frame));
  return cat(random(4) ? head : scribbled(random, head), ...changed);
}

function changedPage(random, page) {
  const kind = random(10);
  if (kind === 0) return { ...page, flags: random(8) };
  if (kind === 1) return { ...page, granule: pick(random, [...EXTREMES, page.granule + random(9999) - 5000, 2 ** 62]) };
  if (kind === 2) return { ...page, sequence: random(9), serial: page.serial + random(2) };
  if (kind > 3) return { ...page, body: scribbled(random, page.body) };
  const segments = scribbled(random, page.segments.subarray(random(2)));
  return {
    ...page,
    segments,
    body: Buffer.concat(
      [page.body],
      segments.reduce((sum, size) => sum + size, 0),
    ),
  };
}

function changedOgg(random, bytes) {
  let pages = oggPages(bytes);
  for (let count = 1 + random(2); count > 0; count--)
    pages = withOneChanged(random, pages, (page) => changedPage(random, page));
  return oggStream(pages);
}

/** `donor` is another sound file, for parts to be taken from. */
export function mutated(random, bytes, donor) {
  const repair = { fLaC: changedFlac, OggS: changedOgg }[bytes.toString('latin1', 0, 4)];
  let result = repair && random(4) > 0 ? repair(random, bytes) : undefined;
  for (let count = result ? random(5) >> 2 : 1 + random(3); count > 0; count--) {
    result = random(3) ? scribbled(random, result ?? bytes) : spliced(random, result ?? bytes, donor);
  }
  return result;
}
