// Finds the disc images in a library, by the cue sheets beside them or inside them, and where to cut each.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AudioError, ioError, malformed, unsupported } from '../base/errors';
import { MAX_SHEET_BYTES, parseCueBlock, parseCueSheet } from '../library/cue-sheet';
import type { CueFile, CueTrack } from '../library/cue-sheet';
import { extensionOf, kindOf } from '../library/extensions';
import { bytesOf, parentOf, rawPath, shown, under, withoutExtension, type RawPath } from '../library/raw-path';
import { isUnicode } from '../library/text-lines';
import { readTags } from '../media/read-tags';
import { fieldsNotIn, valuesOf, type Field, type Tags } from '../tags/tags';
import { caseless } from './destination';
import { statsOf } from './files';
import { NOT_UNICODE, type Cut, type Mirror, type Note } from './mirror';
import { isCoreFormat, type Sources } from './sources';

export interface Discs {
  /** By the image's path. */
  readonly cuts: Map<RawPath, readonly Cut[]>;
  /** For the tracks that a sheet gives a file each. */
  readonly fields: Map<RawPath, readonly Field[]>;
  /** To be said when an image's first track is written. */
  readonly remarks: Map<RawPath, string>;
  readonly notes: Note[];
  /** The folders with a sheet that could not be used. */
  readonly doubtful: Set<RawPath>;
}

/** The first track takes any audio before it, and each the gap after it, so together they are the whole image. */
const cutsOf = (tracks: readonly CueTrack[]): Cut[] =>
  tracks.map(({ number, startSeconds, fields }, index) => ({
    number,
    startSeconds: index === 0 ? 0 : startSeconds,
    endSeconds: tracks[index + 1]?.startSeconds,
    fields,
  }));

function readSheet(path: RawPath): Buffer {
  if ((statsOf(path)?.size ?? 0) > MAX_SHEET_BYTES) throw unsupported('it is over the limit of 1 MiB');
  try {
    return readFileSync(bytesOf(path));
  } catch (error) {
    throw ioError('cannot read', error);
  }
}

/** Finds tracks by their paths, with or without extension, in any letter case. */
class TrackIndex {
  private readonly byStem = new Map<string, RawPath[]>();

  constructor(tracks: readonly RawPath[]) {
    for (const track of tracks.toSorted((a, b) => Number(isCoreFormat(b)) - Number(isCoreFormat(a)))) {
      const stem = caseless(withoutExtension(track));
      if (!this.byStem.get(stem)?.push(track)) this.byStem.set(stem, [track]);
    }
  }

  /** A sheet is often older than its image's present name, extension or folder. */
  find(sheet: RawPath, name: string, isOnlyFile: boolean): RawPath | undefined {
    const relative = rawPath(name.replaceAll('\\', '/'));
    const paths = [relative, relative.replace(/.*\//s, '')].map((path) => join(parentOf(sheet), path));
    // As with `disc.cue`, or `disc.flac.cue`.
    if (isOnlyFile) paths.push(withoutExtension(sheet));
    for (const path of paths) {
      // An unknown extension may be part of the name, as in `Vol. 1`, or not, as in `disc.bin`.
      const whole = kindOf(path) ? undefined : this.byStem.get(caseless(path));
      const alike =
        whole ?? (/^\w+$/.test(extensionOf(path)) ? this.byStem.get(caseless(withoutExtension(path))) : undefined);
      if (alike) return alike.find((track) => track === path) ?? alike[0];
    }
    return undefined;
  }
}

/** From the images that a sheet names to their cuts. */
function imagesOf(sheet: RawPath, files: readonly CueFile[], index: TrackIndex): Map<RawPath, Cut[]> {
  const images = new Map<RawPath, Cut[]>();
  for (const { name, tracks } of files) {
    const image = index.find(sheet, name, files.length === 1);
    if (image === undefined) throw malformed(`there is no track '${name}' beside it`);
    if (images.has(image)) throw malformed(`two of its FILE lines mean '${name}'`);
    images.set(image, cutsOf(tracks));
  }
  return images;
}

/** foobar2000 keeps the tags of an image's tracks in fields such as CUE_TRACK01_TITLE. */
function withTrackFields(track: CueTrack, { fields }: Tags): CueTrack {
  const own = fields.flatMap(([name, value]): Field[] => {
    const [, number, field] = /^CUE_TRACK(\d+)_(.+)$/.exec(name) ?? [];
    return Number(number) === track.number ? [[field!, value]] : [];
  });
  return { ...track, fields: [...own, ...fieldsNotIn(track.fields, own)] };
}

/** The sheet in a file's tags. As text it has titles, which FLAC's block lacks. */
async function embeddedTracks(path: RawPath, tagEncoding?: string): Promise<CueTrack[]> {
  // A file that cannot be read is reported when its turn comes.
  const tags = await readTags(bytesOf(path), { skipPictures: true, tagEncoding }).catch(() => undefined);
  if (!tags) return [];
  const [text] = valuesOf(tags.fields, 'CUESHEET');
  const files = text === undefined ? [] : parseCueSheet(Buffer.from(text));
  const tracks = files.length === 1 ? files[0]!.tracks : tags.cueSheet ? parseCueBlock(tags.cueSheet) : [];
  return tracks.map((track) => withTrackFields(track, tags));
}

/** A sheet beside an image outranks one inside it. `hasNoSheet` spares the opening of a file that is known to have none. */
export async function findDiscs(
  mirror: Mirror,
  { files }: Sources,
  hasNoSheet: (track: RawPath) => boolean,
): Promise<Discs> {
  const { tagEncoding } = mirror.options;
  const discs: Discs = { cuts: new Map(), fields: new Map(), remarks: new Map(), notes: [], doubtful: new Set() };
  function fault(source: RawPath, error: unknown, doubt = ''): void {
    if (!(error instanceof AudioError)) throw error;
    discs.notes.push({ source, message: `cannot split by the cue sheet: ${error.message}${doubt}`, isFault: true });
    discs.doubtful.add(parentOf(source));
  }

  const index = new TrackIndex(files.cue.length > 0 ? files.track : []);
  const sheets = new Map<RawPath, RawPath>();
  for (const sheet of files.cue) {
    let isInDoubt = false;
    try {
      const bytes = readSheet(under(mirror.from, sheet));
      isInDoubt = !tagEncoding && !isUnicode(bytes);
      const named = parseCueSheet(bytes, tagEncoding);
      // Rippers also write a sheet for an album that has a file for each track.
      if (named.length > 1 && named.every(({ tracks }) => tracks.length === 1)) {
        for (const { name, tracks } of named) {
          const track = index.find(sheet, name, false);
          if (track !== undefined) discs.fields.set(track, tracks[0]!.fields);
          else discs.notes.push({ source: sheet, message: `there is no track '${name}' beside it` });
        }
        continue;
      }
      for (const [image, cuts] of imagesOf(sheet, named, index)) {
        const first = discs.cuts.get(image);
        if (!first) {
          discs.cuts.set(image, cuts);
          sheets.set(image, sheet);
          if (isInDoubt) discs.remarks.set(image, `its cue sheet ${NOT_UNICODE}`);
        } else if (JSON.stringify(first) !== JSON.stringify(cuts)) {
          const message = `left out: ${shown(under(mirror.from, sheets.get(image)!))} splits the same image`;
          discs.notes.push({ source: sheet, message });
        }
      }
    } catch (error) {
      fault(sheet, error, isInDoubt ? `; the sheet ${NOT_UNICODE}` : '');
    }
  }
  for (const track of files.track.filter((path) => !discs.cuts.has(path) && !hasNoSheet(path))) {
    try {
      const tracks = await embeddedTracks(under(mirror.from, track), tagEncoding);
      if (tracks.length > 1) discs.cuts.set(track, cutsOf(tracks));
    } catch (error) {
      fault(track, error);
    }
  }
  return discs;
}
