// The tags and pictures that a track's output gets.

import { readFileSync } from 'node:fs';
import { AudioError, ioError } from '../base/errors';
import { bytesOf, shown, under, type RawPath } from '../library/raw-path';
import { barePicture, frontCover, mimeTypeOf } from '../tags/picture';
import { carriedOver, fieldsNotIn, valuesOf, type Field, type Picture, type Tags } from '../tags/tags';
import type { Cut, Mirror, Output } from './mirror';

type Warn = (message: string) => void;

/** These would be false of one track of an image. */
const OF_THE_WHOLE_IMAGE =
  /^(TITLE|CUESHEET|CUE_TRACK.*|ISRC|LYRICS|REPLAYGAIN_TRACK_.*|MUSICBRAINZ_(RELEASE)?TRACKID|ACOUSTID_.*)$/;

/** The sheet outranks the image's own tags. Chapters and a cue sheet describe the whole, and so are dropped. */
function tagsOfCut({ fields, pictures, hasSeekTable }: Tags, cut: Cut): Tags {
  const kept = fields.filter(([name]) => !OF_THE_WHOLE_IMAGE.test(name));
  const album = valuesOf(fields, 'TITLE').map((title): Field => ['ALBUM', title]);
  const inherited = [...kept, ...fieldsNotIn(album, kept)];
  return { fields: [...cut.fields, ...fieldsNotIn(inherited, cut.fields)], pictures, hasSeekTable };
}

export function inheritedTags(own: Tags, { cut, fields = [] }: Output): Tags {
  return carriedOver(
    cut ? tagsOfCut(own, cut) : { ...own, fields: [...own.fields, ...fieldsNotIn(fields, own.fields)] },
  );
}

export function readImage(path: RawPath): Buffer {
  try {
    return readFileSync(bytesOf(path));
  } catch (error) {
    throw ioError(`cannot read ${shown(path)}`, error);
  }
}

/** An image that cannot be shrunk is kept as it is, and named. */
export async function shrunkOrKept(data: Uint8Array, pixels: number, warn: Warn): Promise<Uint8Array> {
  try {
    return (await import('./covers')).shrunkCover(data, pixels);
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    warn(`a cover is kept at its size: ${error.message}`);
    return data;
  }
}

/** What `--cover-size` asks for. Pictures that it does not change stay the same objects. */
export async function withCovers({ from, options }: Mirror, output: Output, tags: Tags, warn: Warn): Promise<Tags> {
  if (!options.coverSize) return tags;
  const originals = [...tags.pictures];
  if (output.cover !== undefined && !frontCover(originals)) {
    const data = readImage(under(from, output.cover));
    if (mimeTypeOf(data)) originals.unshift(barePicture(data));
    else warn(`${shown(under(from, output.cover))} is not embedded: it is not an image`);
  }
  const pictures: Picture[] = [];
  for (const picture of originals) {
    const data = await shrunkOrKept(picture.data, options.coverSize, warn);
    pictures.push(data === picture.data ? picture : { ...picture, mimeType: 'image/jpeg', data });
  }
  return { ...tags, pictures };
}
