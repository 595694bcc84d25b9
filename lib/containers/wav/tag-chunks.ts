// Tags for a WAV file: an ID3v2 chunk, and for older readers a LIST INFO chunk, which has room for few fields.

import { id3v2Tag } from '../../tags/id3v2-writer';
import { valuesOf, type Tags } from '../../tags/tags';
import { riffChunk } from './header';

/** The field that each chunk of an INFO list holds. */
// prettier-ignore
export const INFO_NAMES: ReadonlyMap<string, string> = new Map(Object.entries({
  INAM: 'TITLE', IART: 'ARTIST', IPRD: 'ALBUM', ITRK: 'TRACKNUMBER', ICRD: 'DATE', IGNR: 'GENRE', ICMT: 'COMMENT',
  ICOP: 'COPYRIGHT',
}));

export function tagChunks(tags: Tags): Buffer[] {
  const info = [...INFO_NAMES].flatMap(([id, name]) => {
    const text = valuesOf(tags.fields, name).join('; ').replaceAll('\0', ' ');
    return text ? [riffChunk(id, Buffer.from(`${text}\0`))] : [];
  });
  // ffmpeg, and every player built on it, ignores the ID3 fields of a file that has an INFO list.
  const isWhole = tags.fields.every(([name]) => [...INFO_NAMES.values()].includes(name));
  const id3 = id3v2Tag(tags);
  return [
    ...(isWhole && info.length > 0 ? [riffChunk('LIST', Buffer.concat([Buffer.from('INFO'), ...info]))] : []),
    ...(id3.length > 0 ? [riffChunk('id3 ', id3)] : []),
  ];
}
