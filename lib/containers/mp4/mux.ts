// Writes AAC or ALAC as M4A. The index of a plain file comes after its audio, and the size of that audio before it, so
// where nothing can be written again the file is made of fragments instead. Either states the exact length.

import { eachPacket, PacketBuffer } from '../../engine/codec';
import { ByteBuffer } from '../../io/byte-buffer';
import type { Encoded } from '../../io/sink';
import type { EncodedTrack, Muxer } from '../../stream/muxer';
import type { Field, Tags } from '../../tags/tags';
import { box, fullBox, uint32s, uint64 } from './boxes';
import { withChapterTrack } from './chapter-editor';
import { chapterSamples } from './chapters';
import { HEADER_FLAG, RUN_FLAG } from './fragments';
import { movieBody, NO_STORED_PACKETS, TRACK_ID } from './movie-writer';
import { userDataBox } from './tag-boxes';

const fileType = (...brands: string[]): Buffer =>
  box('ftyp', Buffer.from('M4A '), uint32s(0), Buffer.from(brands.join('')));

const PLAIN_TYPE = fileType('M4A ', 'mp42', 'isom');
const FRAGMENTED_TYPE = fileType('M4A ', 'iso6', 'mp41');

/** Short enough for a broadcast to be prompt, at about 2% in headers. */
const FRAGMENT_SECONDS = 0.5;

/** Sixteen bytes either way. A size of 0 lasts to the end of the file. */
function audioHeader(audioBytes?: number): Buffer {
  const type = Buffer.from('mdat');
  if (audioBytes !== undefined && audioBytes + 8 >= 2 ** 32)
    return Buffer.concat([uint32s(1), type, uint64(audioBytes + 16)]);
  return Buffer.concat([box('free'), uint32s(audioBytes === undefined ? 0 : audioBytes + 8), type]);
}

/** iTunes and the iPod take the delay, the padding and the length from this, and not from the edit list. */
function gaplessField(delay: number, padding: number, length: number): Field {
  const hex = (value: number, digits = 8): string => ` ${value.toString(16).toUpperCase().padStart(digits, '0')}`;
  return ['ITUNSMPB', hex(0) + hex(delay) + hex(padding) + hex(length, 16) + hex(0).repeat(8)];
}

async function* plainFile({ parameters, delay, batches }: EncodedTrack, tags: Tags): Encoded {
  const start = Buffer.concat([PLAIN_TYPE, audioHeader()]);
  yield start;
  const sizes = new ByteBuffer();
  const timeRuns: [count: number, frames: number][] = [];
  let [audioBytes, length, padding] = [0, 0, 0];
  for await (const { data, sizes: packetSizes, frames, position, end } of batches) {
    let after = position;
    frames.forEach((count, index) => {
      sizes.extend(4).writeUInt32BE(packetSizes[index]!);
      if (timeRuns.at(-1)?.[1] === count) timeRuns.at(-1)![0]++;
      else timeRuns.push([1, count]);
      after += count;
    });
    audioBytes += data.length;
    [length, padding] = [end, after - end];
    yield data;
  }
  const last = timeRuns.at(-1);
  if (last && padding > 0 && padding < last[1]) {
    if (--last[0] === 0) timeRuns.pop();
    timeRuns.push([1, last[1] - padding]);
  }

  const titles = Buffer.concat(chapterSamples(tags.chapters ?? []));
  let movie = movieBody(
    parameters,
    { offset: start.length, sizes: sizes.bytes, timeRuns },
    delay,
    length,
    titles.length > 0,
  );
  if (tags.chapters?.length)
    movie = withChapterTrack(movie, tags.chapters, start.length + audioBytes, length / parameters.rate);
  const gapless = delay > 0 && length > 0 ? [gaplessField(delay, padding, length)] : [];
  yield Buffer.concat([titles, box('moov', movie, userDataBox({ ...tags, fields: [...tags.fields, ...gapless] }))]);
  return Buffer.concat([PLAIN_TYPE, audioHeader(audioBytes + titles.length)]);
}

function fragment(number: number, time: number, { data, sizes }: PacketBuffer, frames: readonly number[]): Buffer {
  const rows = Buffer.concat(sizes.map((size, index) => uint32s(frames[index]!, size)));
  const moof = (audioOffset: number): Buffer =>
    box(
      'moof',
      fullBox('mfhd', 0, 0, uint32s(number)),
      box(
        'traf',
        fullBox('tfhd', 0, HEADER_FLAG.isFromMoof, uint32s(TRACK_ID)),
        fullBox('tfdt', 1, 0, uint64(time)),
        fullBox(
          'trun',
          0,
          RUN_FLAG.offset | RUN_FLAG.duration | RUN_FLAG.size,
          uint32s(sizes.length, audioOffset),
          rows,
        ),
      ),
    );
  return Buffer.concat([moof(moof(0).length + 8), box('mdat', data)]);
}

async function* fragmentedFile({ parameters, delay, batches }: EncodedTrack, tags: Tags): Encoded {
  const defaults = box('mvex', fullBox('trex', 0, 0, uint32s(TRACK_ID, 1, 0, 0, 0)));
  yield Buffer.concat([
    FRAGMENTED_TYPE,
    box(
      'moov',
      movieBody(parameters, NO_STORED_PACKETS, delay, 0, Boolean(tags.chapters?.length)),
      defaults,
      userDataBox(tags),
    ),
  ]);
  const held = new PacketBuffer();
  let frames: number[] = [];
  let [number, time, heldFrames, length] = [0, 0, 0, 0];
  for await (const batch of batches) {
    length = batch.end;
    let index = 0;
    for (const packet of eachPacket(batch)) {
      // A fragment is held until another packet comes, since its last may turn out to end in padding.
      if (heldFrames >= FRAGMENT_SECONDS * parameters.rate) {
        yield fragment(++number, time, held, frames);
        [time, heldFrames, frames] = [time + heldFrames, 0, []];
        held.clear();
      }
      held.addPacket(packet);
      frames.push(batch.frames[index]!);
      heldFrames += batch.frames[index++]!;
    }
  }
  const padding = time + heldFrames - delay - length;
  if (frames.length > 0) yield fragment(number + 1, time, held, frames.with(-1, Math.max(1, frames.at(-1)! - padding)));
  return undefined;
}

export const m4aMuxer: Muxer = (track, { tags, rewritable }) => (rewritable ? plainFile : fragmentedFile)(track, tags);
