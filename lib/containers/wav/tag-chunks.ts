// Tags for a WAV file: an ID3v2 chunk, and for older readers a LIST INFO chunk, which has room for few fields.

import { id3v2Tag } from '../../tags/id3v2-writer';
import { valuesOf, type Tags } from '../../tags/tags';
import { riffChunk } from './header';
import { INFO_NAMES } from './tags';

/** The body of the entry of an INFO list that holds a field, which is empty if there is no such field. */
export function infoText({ fields }: Tags, name: string): Buffer {
  const text = valuesOf(fields, name).join('; ').replaceAll('\0', ' ');
  return Buffer.from(text && `${text}\0`);
}

/** ffmpeg, and every player built on it, ignores the ID3 fields of a file that has an INFO list. */
export const fitsInfoList = ({ fields }: Tags): boolean =>
  fields.every(([name]) => [...INFO_NAMES.values()].includes(name));

/** `durationSeconds` ends the last chapter, and does not change the size. */
export function tagChunks(tags: Tags, durationSeconds?: number): Buffer[] {
  const info = [...INFO_NAMES].flatMap(([id, name]) => {
    const text = infoText(tags, name);
    return text.length > 0 ? [riffChunk(id, text)] : [];
  });
  const id3 = id3v2Tag(tags, { durationSeconds });
  return [
    ...(fitsInfoList(tags) && info.length > 0
      ? [riffChunk('LIST', Buffer.concat([Buffer.from('INFO'), ...info]))]
      : []),
    ...(id3.length > 0 ? [riffChunk('id3 ', id3)] : []),
  ];
}
