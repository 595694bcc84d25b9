// ID3v2 states where each chapter ends. Other formats leave the end of the last to the length of the audio.

import { AudioError } from '../base/errors';
import type { ByteSource } from '../io/source';
import type { Tags } from '../tags/tags';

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
    source.endAt(Infinity);
    source.seek(0);
  }
}
