// The main tag of a WAV file is its ID3v2 chunk. An INFO list is kept in step with it.

import type { ByteSource } from '../../io/source';
import { isStale, withFresh, type Splice, type TagEdit } from '../../tags/edit';
import { bytesIn } from '../../tags/region';
import { NO_TAGS } from '../../tags/tags';
import { unmarkedText } from '../../tags/text';
import { chunkParts, id3Splices, inserted, replaced, withFormSize, type ChunkSplice } from '../iff/retag';
import { tagChunksOf, type TagChunks } from '../iff/tags';
import { fitsInfoList, infoText } from './tag-chunks';
import { INFO_NAMES, infoEntries, infoFields, WAV_LAYOUT, type InfoEntry } from './tags';

export const writesId3 = true;

/** A field keeps the id that it had. Those that the list lacks are added, since some readers look nowhere else. */
function editedEntries(entries: readonly InfoEntry[], edit: TagEdit): InfoEntry[] {
  const ids = new Map([...INFO_NAMES].map(([id, name]) => [name, id]));
  const held = new Set<string>();
  const kept = entries.map((entry) => {
    const names = infoFields(entry).map(([name]) => name);
    if (names.some((name) => isStale(edit, name))) return void ids.set(names[0]!, entry.id);
    if (names.length > 0) held.add(names[0]!);
    const recodes = names.length > 0 && edit.tagEncoding;
    return recodes ? { ...entry, body: Buffer.from(unmarkedText(entry.body, edit.tagEncoding)) } : entry;
  });
  const fresh = [...ids]
    .filter(([name]) => !held.has(name))
    .map(([name, id]) => ({ id, body: infoText(edit.tags, name) }));
  return withFresh(kept, fresh);
}

function listParts(entries: readonly InfoEntry[], bigEndian: boolean): Uint8Array[] {
  const parts = entries.flatMap(({ id, body }) => chunkParts(id, body, bigEndian));
  return parts.length > 0 ? chunkParts('LIST', Buffer.concat([Buffer.from('INFO'), ...parts]), bigEndian) : [];
}

function infoSplices(chunks: TagChunks, edit: TagEdit): ChunkSplice[] {
  const { bigEndian } = chunks;
  const fits = fitsInfoList(edit.tags);
  const lists = chunks.texts.flatMap((chunk) => {
    const entries = infoEntries(bytesIn(chunk.body), bigEndian);
    return entries ? [{ chunk, entries }] : [];
  });
  if (lists.length === 0) return fits ? [inserted(chunks, listParts(editedEntries([], edit), bigEndian))] : [];
  return lists.map(({ chunk, entries }, index) => {
    // A list that only repeats the ID3v2 chunk goes, rather than hide the rest of that from ffmpeg.
    if (!fits && chunks.id3.length > 0 && entries.every(({ id }) => INFO_NAMES.has(id))) return replaced(chunk, []);
    return replaced(
      chunk,
      listParts(editedEntries(entries, index === 0 ? edit : { ...edit, tags: NO_TAGS }), bigEndian),
    );
  });
}

export async function retag(source: ByteSource, edit: TagEdit): Promise<Splice[]> {
  const start = source.offset;
  const chunks = await tagChunksOf(source, WAV_LAYOUT);
  return withFormSize(source, start, chunks, [...infoSplices(chunks, edit), ...id3Splices(chunks, 'id3 ', edit)]);
}
