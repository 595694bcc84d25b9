import { CHUNK_HEADER_BYTES } from '../iff/chunks';
import { chunkText, findChunkTags } from '../iff/tags';
import type { ByteSource } from '../../io/source';
import { countFields, type Field, type StoredTags } from '../../tags/tags';
import { INFO_NAMES } from './tag-chunks';

/** With those that we read and do not write. */
// prettier-ignore
const NAMES = new Map([...INFO_NAMES, ...Object.entries({
  ICNT: 'RELEASECOUNTRY', IENC: 'ENCODEDBY', IENG: 'ENGINEER', IKEY: 'KEYWORDS', ILNG: 'LANGUAGE', IMED: 'MEDIA',
  IMUS: 'COMPOSER', IPRO: 'PRODUCER', IPRT: 'TRACKNUMBER', ISBJ: 'SUBJECT', ISFT: 'ENCODER', ITCH: 'ENCODEDBY',
  IWRI: 'WRITER',
})]);

function infoFields(list: Buffer, bigEndian: boolean): Field[] {
  const fields: Field[] = [];
  if (list.toString('latin1', 0, 4) !== 'INFO') return fields;
  for (let at = 4; at + CHUNK_HEADER_BYTES <= list.length;) {
    const name = NAMES.get(list.toString('latin1', at, at + 4));
    const end = at + CHUNK_HEADER_BYTES + (bigEndian ? list.readUInt32BE(at + 4) : list.readUInt32LE(at + 4));
    const text = chunkText(list.subarray(at + CHUNK_HEADER_BYTES, end));
    if (name === 'TRACKNUMBER') fields.push(...countFields(text, name, 'TRACKTOTAL'));
    else if (name) fields.push([name, text]);
    // Some writers leave the pad byte out.
    at = list[end] === 0 ? end + 1 : end;
  }
  return fields;
}

export const findTags = (source: ByteSource): Promise<StoredTags[]> =>
  findChunkTags(source, { audioId: 'data', textChunks: new Map([['LIST', infoFields]]) });
