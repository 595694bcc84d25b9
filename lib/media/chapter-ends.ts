// ID3v2 states where each chapter ends. Other formats leave the end of the last to the length of the audio.

import { AudioError } from '../base/errors';
import { fileSource } from '../io/reader';
import type { ByteSource } from '../io/source';
import { carriedOver, mergeTags, UnreadParts, type ReadTagsOptions, type Tags } from '../tags/tags';
import { tagsOfSource, withSeekable } from './read-tags';

/** The duration of a file, if the last of these chapters needs it and it can be found. The source is left at its start. */
export async function durationForChapters(source: ByteSource, { chapters }: Tags): Promise<number | undefined> {
  if (!chapters?.length || chapters.at(-1)!.endSeconds !== undefined) return undefined;
  const { measure } = await import('./describe');
  try {
    source.seek(0);
    return (await measure(source, {})).seconds;
  } catch (error) {
    if (error instanceof AudioError) return undefined;
    throw error;
  } finally {
    source.rewind();
  }
}

/** What a new encoding inherits from a file. Its last chapter has an end, which an encoder on a pipe cannot give it. */
export async function readTagsToCopy(path: string, options: ReadTagsOptions): Promise<Tags> {
  return withSeekable(fileSource(path), async (file) => {
    const unread = new UnreadParts();
    const tags = carriedOver(mergeTags([await tagsOfSource(file, { ...options, onUnread: unread.onUnread })]));
    unread.report(options.warn);
    const endSeconds = await durationForChapters(file, tags);
    return endSeconds
      ? { ...tags, chapters: tags.chapters!.with(-1, { ...tags.chapters!.at(-1)!, endSeconds }) }
      : tags;
  });
}
