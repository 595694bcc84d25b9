// Keeps the tags that surround a file from contradicting its main one after an edit.

import type { ByteSource } from '../io/source';
import { editedApe } from './ape';
import type { Splice, TagEdit } from './edit';
import { APE_HEADER_BYTES, findTrailers, leadingTags, type Span } from './extent';
import { editedId3v1 } from './id3v1';
import { editedId3v2 } from './id3v2-editor';
import { regionOf, type Region } from './region';
import { NO_TAGS } from './tags';

/** An ID3v2 tag that is not the file's main one loses what has changed, and gains nothing. */
export const editedLesserId3v2 = (tag: Region, edit: TagEdit): Buffer => editedId3v2(tag, { ...edit, tags: NO_TAGS });

/** `trailers` is as for reading them. `own` is the container's first splice, which may replace the first tag. */
export function surroundingSplices(source: ByteSource, edit: TagEdit, trailers: boolean, own?: Span): Splice[] {
  const splices: Splice[] = leadingTags(source)
    .filter(({ offset }) => offset !== own?.offset)
    .map((span) => ({ ...span, parts: [editedLesserId3v2(regionOf(source, span), edit)] }));
  if (!trailers) return splices;
  const { ape, id3v1, offset } = findTrailers(source);
  if (ape) {
    const header = source.readAt(offset, ape.offset - offset === APE_HEADER_BYTES ? APE_HEADER_BYTES : 0);
    const parts = editedApe(header, regionOf(source, ape), edit);
    splices.push({ offset: ape.offset - header.length, sizeInBytes: header.length + ape.sizeInBytes, parts });
  }
  if (id3v1) splices.push({ ...id3v1, parts: [editedId3v1(source.readAt(id3v1.offset, id3v1.sizeInBytes), edit)] });
  return splices;
}
