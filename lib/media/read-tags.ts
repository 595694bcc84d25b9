// Reads the tags of a file in any format.

import { identify } from './identify';
import { fileSource } from '../io/reader';
import type { ByteSource } from '../io/source';
import { withChaptersParsed } from '../tags/chapters';
import { id3v2Size, TAG_HEAD_BYTES } from '../tags/extent';
import { surroundingTags } from '../tags/surrounding';
import { mergeTags, type ParseOptions, type ReadTagsOptions, type StoredTags, type Tags } from '../tags/tags';

/** Tags may lie at either end, so a pipe is first copied to a file. Close the result, and not `source`. */
async function seekable(source: ByteSource): Promise<ByteSource> {
  if (source.sizeInBytes !== undefined) return source;
  try {
    // Refuses an endless stream of junk before it fills the disk. Without an ID3v2 tag, this consumes nothing.
    if (id3v2Size(await source.peek(TAG_HEAD_BYTES), 0) === 0) await identify(source);
    return await (await import('../io/spool')).spool(source);
  } finally {
    source.close();
  }
}

export async function withSeekable<Result>(
  source: ByteSource,
  use: (file: ByteSource) => Promise<Result>,
): Promise<Result> {
  const file = await seekable(source);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}

/** All the tags of a source that is a file, as one. The source is left at its start. */
export async function tagsOfSource(source: ByteSource, options: ParseOptions = {}): Promise<StoredTags> {
  const format = await identify(source);
  const own = (await (await format.tags?.())?.findTags(source, options)) ?? [];
  const all = [...own, ...(await surroundingTags(source, options, !format.isPcm))];
  source.seek(0);
  const layers = all.map((tags) =>
    withChaptersParsed({ ...tags, fields: tags.fields.filter(([, value]) => value !== '') }),
  );
  return { ...mergeTags(layers), sizeInBytes: all.reduce((sum, { sizeInBytes }) => sum + sizeInBytes, 0) };
}

/**
 * Gives Vorbis comment names for every format, and REPLAYGAIN_* for Opus's gains. What is damaged in a tag is left
 * out. The source may be a pipe, and is closed.
 */
export const readTagsOf = (source: ByteSource, options: ReadTagsOptions): Promise<Tags> =>
  withSeekable(source, async (file) => mergeTags([await tagsOfSource(file, options)]));

/** Errors do not name the file. */
export const readTags = async (path: string | Buffer, options: ReadTagsOptions = {}): Promise<Tags> =>
  readTagsOf(fileSource(path), options);
