import type { ByteSource } from '../../io/source';
import { checkItemCount, withCount, type Field, type ReadTagsOptions, type StoredTags } from '../../tags/tags';
import { unmarkedText, untilNul } from '../../tags/text';
import { CHUNK_HEADER_BYTES } from '../iff/chunks';
import { findChunkTags, type ChunkLayout } from '../iff/tags';

/** The field that each entry of an INFO list holds, for those that we write. */
// prettier-ignore
export const INFO_NAMES: ReadonlyMap<string, string> = new Map(Object.entries({
  INAM: 'TITLE', IART: 'ARTIST', IPRD: 'ALBUM', ITRK: 'TRACKNUMBER', ICRD: 'DATE', IGNR: 'GENRE', ICMT: 'COMMENT',
  ICOP: 'COPYRIGHT',
}));

/** Our tag names by INFO id, with the ids that we read but never write. */
// prettier-ignore
const NAMES = new Map([...INFO_NAMES, ...Object.entries({
  ICNT: 'RELEASECOUNTRY', IENC: 'ENCODEDBY', IENG: 'ENGINEER', IKEY: 'KEYWORDS', ILNG: 'LANGUAGE', IMED: 'MEDIA',
  IMUS: 'COMPOSER', IPRO: 'PRODUCER', IPRT: 'TRACKNUMBER', ISBJ: 'SUBJECT', ISFT: 'ENCODER', ITCH: 'ENCODEDBY',
  IWRI: 'WRITER',
})]);

export interface InfoEntry {
  readonly id: string;
  readonly body: Buffer;
}

/** Undefined for a list of another kind. */
export function infoEntries(list: Buffer, bigEndian: boolean): InfoEntry[] | undefined {
  if (list.toString('latin1', 0, 4) !== 'INFO') return undefined;
  const entries: InfoEntry[] = [];
  for (let at = 4; at + CHUNK_HEADER_BYTES <= list.length;) {
    const end = at + CHUNK_HEADER_BYTES + (bigEndian ? list.readUInt32BE(at + 4) : list.readUInt32LE(at + 4));
    const entry = { id: list.toString('latin1', at, at + 4), body: list.subarray(at + CHUNK_HEADER_BYTES, end) };
    checkItemCount('an INFO list', entries.push(entry));
    // Some writers leave the pad byte out.
    at = list[end] === 0 ? end + 1 : end;
  }
  return entries;
}

export function infoFields({ id, body }: InfoEntry, tagEncoding?: string): Field[] {
  return NAMES.has(id) ? withCount(NAMES.get(id)!, unmarkedText(untilNul(body), tagEncoding)) : [];
}

export const WAV_LAYOUT: ChunkLayout = {
  audioId: 'data',
  textIds: ['LIST'],
  fieldsOf: (_, body, bigEndian, tagEncoding) =>
    infoEntries(body, bigEndian)?.flatMap((entry) => infoFields(entry, tagEncoding)) ?? [],
};

export const findTags = (source: ByteSource, options: ReadTagsOptions): Promise<StoredTags[]> =>
  findChunkTags(source, WAV_LAYOUT, options);
