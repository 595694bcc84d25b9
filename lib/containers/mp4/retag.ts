// A new `moov` takes the place of the old. What follows it moves, so every offset that counts from the start of the file is
// restated: those of the chunks, and in a file of fragments those in `tfhd` and `tfra`.

import { malformed, unsupported } from '../../base/errors';
import { checkHeldSize } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import type { Splice, TagEdit } from '../../tags/edit';
import { bytesIn, type Region } from '../../tags/region';
import { box, boxesIn, fieldsOf, findBox, fullBox, readUInt64, uint32s, type Box } from './boxes';
import { withChapterTrack, withoutChapterTracks } from './chapter-editor';
import { chapterSamples, tracksOf } from './chapters';
import { childrenOf } from './items';
import { inside, rebuilt, type BoxChange } from './rebuild';
import { withEditedTags } from './tag-editor';
import { boxRegion } from './tags';

/** Gives the new place of an old offset. */
type Move = (offset: number) => number;

/** A day of audio in fragments of a tenth of a second has fewer. */
const MAX_FRAGMENTS = 1_000_000;

const HAS_BASE_OFFSET = 1;
const IS_IN_THIS_FILE = 1;

function writeUInt64(bytes: Buffer, value: number, at: number): void {
  bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)), at);
}

/** `stco` becomes `co64` if an offset outgrows 32 bits. */
function movedChunks({ type, body }: Box, move: Move): Buffer[] | undefined {
  if (type === 'saio') throw unsupported('it is encrypted (DRM), so its tags cannot be edited');
  if (type !== 'stco' && type !== 'co64') return undefined;
  const old = bytesIn(body);
  const width = type === 'co64' ? 8 : 4;
  const length = Math.min(fieldsOf(old, 8).readUInt32BE(4), Math.floor((old.length - 8) / width));
  const offsets = Float64Array.from({ length }, (_, index) =>
    move(width === 8 ? readUInt64(old, 8 + 8 * index) : old.readUInt32BE(8 + 4 * index)),
  );
  const isWide = width === 8 || offsets.some((offset) => offset >= 2 ** 32);
  const table = Buffer.alloc(offsets.length * (isWide ? 8 : 4));
  offsets.forEach((offset, at) => (isWide ? writeUInt64(table, offset, 8 * at) : table.writeUInt32BE(offset, 4 * at)));
  return [fullBox(isWide ? 'co64' : 'stco', 0, 0, uint32s(offsets.length), table)];
}

/** The first entry of `dref` has a flag that says so. */
function isInThisFile(trak: Region): boolean {
  const dref = findBox(trak, 'mdia', 'minf', 'dinf', 'dref');
  return !dref || dref.length < 20 || (dref.subarray(19, 20)[0]! & IS_IN_THIS_FILE) !== 0;
}

function withMovedChunks(moov: Region, move: Move): Buffer {
  const change: BoxChange = inside(['trak', 'mdia', 'minf', 'stbl'], (table) => movedChunks(table, move));
  return rebuilt(moov, (child) => (child.type === 'trak' && isInThisFile(child.body) ? change(child) : undefined));
}

/** `tfra`: a track, the widths of three numbers, a count, and for each entry a time, an offset and those numbers. */
function moveIndex(tfra: Buffer, move: Move): void {
  const head = fieldsOf(tfra, 16);
  const width = head[0] === 1 ? 8 : 4;
  const entryBytes = [0, 2, 4].reduce((sum, shift) => sum + ((head[11]! >> shift) & 3) + 1, 2 * width);
  for (let at = 16; at + entryBytes <= tfra.length; at += entryBytes) {
    if (width === 8) writeUInt64(tfra, move(readUInt64(tfra, at + 8)), at + 8);
    else tfra.writeUInt32BE(Math.min(2 ** 32 - 1, move(tfra.readUInt32BE(at + 4))), at + 4);
  }
}

/** Offsets are from the file's first box. A second `moov` begins another file that was joined to this one. */
function fragmentSplices(file: Region, moov: Box, move: Move): Splice[] {
  const splices: Splice[] = [];
  const bodyOffset = (...path: Box[]): number => path.reduce((sum, each) => sum + each.offset + each.headerBytes, 0);
  function replace(offset: number, bytes: Buffer): void {
    if (splices.push({ offset, sizeInBytes: bytes.length, parts: [bytes] }) > MAX_FRAGMENTS)
      throw unsupported(`it is over the limit of ${MAX_FRAGMENTS} fragments that can be edited`);
  }
  for (const top of boxesIn(file)) {
    if (top.type === 'moov' && top.offset !== moov.offset) break;
    for (const child of top.type === 'moof' || top.type === 'mfra' ? childrenOf(top.body) : []) {
      if (child.type === 'tfra') {
        const tfra = Buffer.from(bytesIn(child.body));
        moveIndex(tfra, move);
        replace(bodyOffset(top, child), tfra);
      }
      // `tfhd`: flags, a track, and perhaps the offset from which the fragment's own count.
      const tfhd = child.type === 'traf' ? childrenOf(child.body).find(({ type }) => type === 'tfhd') : undefined;
      const fields = fieldsOf(tfhd?.body, 16);
      if (!tfhd || tfhd.body.length < 16 || !(fields[3]! & HAS_BASE_OFFSET)) continue;
      const base = Buffer.alloc(8);
      writeUInt64(base, move(readUInt64(fields, 8)), 0);
      replace(bodyOffset(top, child, tfhd) + 8, base);
    }
  }
  return splices;
}

function movieBox(file: Region): Box {
  for (const top of boxesIn(file)) {
    if (top.type !== 'moov') continue;
    const isCut = top.sizeInBytes !== Infinity && top.headerBytes + top.body.length < top.sizeInBytes;
    checkHeldSize("MP4's header", top.body.length);
    if (!isCut && tracksOf(top.body).length > 0) return top;
  }
  throw malformed("MP4's header, the moov box, is missing or damaged");
}

export function retag(source: ByteSource, edit: TagEdit): Splice[] {
  const file = boxRegion(source);
  const old = movieBox(file);
  const oldBytes = old.headerBytes + old.body.length;
  const isFragmented = findBox(old.body, 'mvex') !== undefined;
  const tagged = withEditedTags(bytesIn(old.body), edit);
  const moov = edit.changesChapters ? withoutChapterTracks(tagged, Boolean(edit.tags.chapters?.length)) : tagged;
  // A new track of chapters has its samples in an `mdat` of their own, just after `moov`.
  const chapters = edit.changesChapters && !isFragmented ? (edit.tags.chapters ?? []) : [];
  const titles = chapters.length > 0 ? box('mdat', Buffer.concat(chapterSamples(chapters))) : Buffer.alloc(0);

  // The offsets depend on the new size, and that on how wide they are, so this goes on until the two agree.
  for (let newBytes = 8; ;) {
    const shift = newBytes + titles.length - oldBytes;
    const move: Move = (offset) => (offset >= old.offset + oldBytes ? offset + shift : offset);
    const moved = withMovedChunks(moov, move);
    const titlesOffset = old.offset + newBytes + 8;
    const whole = box(
      'moov',
      titles.length ? withChapterTrack(moved, chapters, titlesOffset, edit.durationSeconds) : moved,
    );
    if (whole.length !== newBytes) {
      newBytes = whole.length;
      continue;
    }
    const own = { offset: old.offset, sizeInBytes: oldBytes, parts: [whole, titles] };
    const splices = [own, ...(isFragmented && shift !== 0 ? fragmentSplices(file, old, move) : [])];
    return splices.map((splice) => ({ ...splice, offset: source.offset + splice.offset }));
  }
}
