// The metadata blocks of FLAC that hold tags, in a file of its own, in Ogg or in another container.

import { withFresh, type TagEdit } from './edit';
import { bytesIn, type Region } from './region';
import { NO_TAGS, type FlacCueSheet, type ParseOptions, type Tags } from './tags';
import { commentParts, editedComments, parseCommentBlock, parsePictureBlock, pictureBlock } from './vorbis-comment';

export type FlacBlock<Body = Uint8Array> = readonly [type: number, body: Body];

const TYPE = { streamInfo: 0, padding: 1, application: 2, seekTable: 3, comment: 4, cueSheet: 5, picture: 6 } as const;

/** A cue sheet is a header, then tracks, each followed by its indexes. Each of those begins with an offset of 64 bits. */
const CUE = { leadIn: 128, flags: 136, headerBytes: 396, trackBytes: 36, indexBytes: 12 } as const;
const LEAD_OUT_TRACK = 255;

const bodiesOf = (blocks: readonly FlacBlock<Region>[], type: number): Region[] =>
  blocks.filter((block) => block[0] === type).map(([, body]) => body);

/** STREAMINFO has the rate in 20 bits, from its eleventh byte. */
function rateOf(blocks: readonly FlacBlock<Region>[]): number {
  const bytes = bodiesOf(blocks, TYPE.streamInfo)[0]?.subarray(10, 13);
  return bytes?.length === 3 ? bytes.readUIntBE(0, 3) >> 4 : 0;
}

export function parseBlocks(blocks: readonly FlacBlock<Region>[], options: ParseOptions): Tags {
  if (bodiesOf(blocks, TYPE.application).length > 0) options.onUnread?.("FLAC's APPLICATION block");
  const comments = bodiesOf(blocks, TYPE.comment).map((body) => parseCommentBlock(bytesIn(body), options));
  const pictureBodies = options.skipPictures ? [] : bodiesOf(blocks, TYPE.picture);
  const pictures = pictureBodies.flatMap((body) => parsePictureBlock(bytesIn(body), options.tagEncoding) ?? []);
  const [sheet] = bodiesOf(blocks, TYPE.cueSheet);
  const rate = sheet && sheet.length >= CUE.headerBytes ? rateOf(blocks) : 0;
  return {
    fields: comments.flatMap(({ fields }) => fields),
    pictures: [...comments.flatMap((comment) => comment.pictures), ...pictures],
    cueSheet: rate > 0 ? { block: bytesIn(sheet!), rate } : undefined,
    hasSeekTable: bodiesOf(blocks, TYPE.seekTable).length > 0,
  };
}

/** At another rate the offsets are scaled, and the sheet is no longer a CD's, whose offsets are whole sectors. */
function cueSheetAt(rate: number, sheet: FlacCueSheet): Uint8Array {
  if (rate === sheet.rate) return sheet.block;
  const block = Buffer.from(sheet.block);
  function scale(at: number): void {
    const frames = Math.round((Number(block.readBigUInt64BE(at)) * rate) / sheet.rate);
    block.writeBigUInt64BE(BigInt(Math.min(frames, Number.MAX_SAFE_INTEGER)), at);
  }
  block.fill(0, CUE.leadIn, CUE.flags + 1);
  for (let at = CUE.headerBytes; at + CUE.trackBytes <= block.length;) {
    scale(at);
    if (at + CUE.trackBytes === block.length) block[at + 8] = LEAD_OUT_TRACK;
    at += CUE.trackBytes;
    for (let left = block[at - 1]!; left > 0 && at + CUE.indexBytes <= block.length; left--, at += CUE.indexBytes)
      scale(at);
  }
  return block;
}

const cueSheetBlocks = ({ cueSheet }: Tags, rate: number): FlacBlock[] =>
  cueSheet ? [[TYPE.cueSheet, cueSheetAt(rate, cueSheet)]] : [];

const pictureBlocks = ({ pictures }: Tags): FlacBlock[] =>
  pictures.map((picture) => [TYPE.picture, pictureBlock(picture)]);

const commentBody = (tags: Tags): Buffer => Buffer.concat(commentParts({ ...tags, pictures: [] }));

/** The blocks that hold these tags in a stream of this rate, the comments first. */
export const tagBlocks = (tags: Tags, rate: number): FlacBlock[] => [
  [TYPE.comment, commentBody(tags)],
  ...cueSheetBlocks(tags, rate),
  ...pictureBlocks(tags),
];

/** All the blocks of a stream after an edit. */
export function editedBlocks(old: readonly FlacBlock<Region>[], edit: TagEdit): FlacBlock[] {
  const hasComments = old.some(([type]) => type === TYPE.comment);
  const blocks = hasComments ? old : old.toSpliced(1, 0, [TYPE.comment, commentBody(NO_TAGS)]);
  const mainAt = blocks.findIndex(([type]) => type === TYPE.comment);
  const kept = blocks.map(([type, body], index): FlacBlock | undefined => {
    if (type === TYPE.picture ? edit.changesPictures : type === TYPE.cueSheet && edit.changesCueSheet) return undefined;
    if (type !== TYPE.comment) return [type, bytesIn(body)];
    const tags = index === mainAt ? { ...edit.tags, pictures: [] } : NO_TAGS;
    return [type, Buffer.concat(editedComments(bytesIn(body), { ...edit, tags }))];
  });
  const fresh = [
    ...(edit.changesCueSheet ? cueSheetBlocks(edit.tags, rateOf(old)) : []),
    ...(edit.changesPictures ? pictureBlocks(edit.tags) : []),
  ];
  // With no old place to take, new blocks go before the padding.
  return withFresh(kept.toSpliced(kept.at(-1)?.[0] === TYPE.padding ? -1 : kept.length, 0, undefined), fresh);
}
