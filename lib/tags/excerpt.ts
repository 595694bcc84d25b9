import { endOf } from './chapters';
import type { Tags } from './tags';

/** These place things in time, or measure the whole, and so would be false of a part. */
const OF_THE_WHOLE = /^(ITUNSMPB|LENGTH|DURATION|CUESHEET|MP3GAIN_MINMAX)$/;

const rounded = (seconds: number): number => Number(seconds.toFixed(9));

/** The tags of the part of a track between two times. Its chapters are those that reach into it. */
export function excerptTags(tags: Tags, start: number, end: number, warn?: (message: string) => void): Tags {
  const { fields, chapters: all = [], cueSheet } = tags;
  if (cueSheet || fields.some(([name]) => name === 'CUESHEET'))
    warn?.('the cue sheet is left out, since its times no longer hold');
  const chapters = all.flatMap(({ startSeconds, title }, index) => {
    const stop = Math.min(end, endOf(all, index) ?? Infinity);
    if (startSeconds >= end || stop <= start) return [];
    const endSeconds = all[index]!.endSeconds === undefined ? undefined : rounded(stop - start);
    return [{ startSeconds: rounded(Math.max(0, startSeconds - start)), endSeconds, title }];
  });
  return { ...tags, fields: fields.filter(([name]) => !OF_THE_WHOLE.test(name)), chapters, cueSheet: undefined };
}
