// What follows audio of a stated size. A recorder that dies leaves that size too small, and so audio may follow too.

import type { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import { startsTag, TAG_HEAD_BYTES } from '../../tags/extent';

interface Ending {
  readonly sizeInBytes: number;
  /** The size of a frame of PCM, or of a codec's block. */
  readonly blockBytes?: number;
  readonly startsChunk?: (at: number) => Promise<boolean>;
}

/** An APE tag with no header shows only by its footer, which an ID3v1 tag may follow. */
const FOOTER_REACH_BYTES = 32 + 128;

/** Whether a chunk, a tag or another file begins `at` bytes ahead of the source, or after the pad byte of an odd size. */
export async function startsTrailer(
  source: ByteSource,
  at: number,
  { sizeInBytes, startsChunk }: Ending,
  { startsFile }: DemuxContext,
): Promise<boolean> {
  for (const place of sizeInBytes % 2 === 1 ? [at + 1, at] : [at]) {
    if (!(await source.fill(place + 1))) continue;
    if ((await startsChunk?.(place)) || startsTag(await source.peek(place + TAG_HEAD_BYTES), place)) return true;
    if (await startsFile(place)) return true;
  }
  return false;
}

/** Passes over bytes that are all alike, and tells whether anything else follows. */
export async function skipPadding(source: ByteSource): Promise<boolean> {
  const [filler] = await source.peek(1);
  while (await source.fill(1)) {
    const other = source.window.findIndex((byte) => byte !== filler);
    source.consume(other < 0 ? source.buffered : other);
    if (other >= 0) return true;
  }
  return false;
}

export function reportUnread(from: number, to: number, { damage }: DemuxContext): void {
  const fault = `${to - from} bytes from byte ${from} lie past the length that the header declares, and were not read`;
  damage.add(`${fault}; --ignore-length takes them for audio`);
}

/** After the audio: reports what follows, unless it is a chunk, a tag, padding or another file. Those are left unread. */
export async function checkTrailer(source: ByteSource, ending: Ending, context: DemuxContext): Promise<void> {
  const from = source.offset;
  if (await startsTrailer(source, 0, ending, context)) return;
  // A few bytes that are not even whole frames are a stray line or the like.
  const isShort = !(await source.fill(FOOTER_REACH_BYTES));
  if (isShort && source.buffered % (ending.blockBytes || 1) !== 0) return;
  if (!(await skipPadding(source)) || (await startsTrailer(source, 0, { ...ending, sizeInBytes: 0 }, context))) return;
  if (source.sizeInBytes !== undefined)
    await source.skip(Math.max(0, source.sizeInBytes - source.offset - FOOTER_REACH_BYTES));
  while (await source.fill(FOOTER_REACH_BYTES + 1)) source.consume(source.buffered - FOOTER_REACH_BYTES);
  const isTag = (await source.take(FOOTER_REACH_BYTES)).includes('APETAGEX');
  if (!isTag) reportUnread(from, source.offset, context);
}
