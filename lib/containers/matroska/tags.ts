// Matroska's tags, attached pictures and chapters (RFC 9559), which may lie before the clusters of audio or after them.

import type { ByteSource } from '../../io/source';
import { inOrder } from '../../tags/chapters';
import { MAGIC_BYTES, mimeTypeOf } from '../../tags/picture';
import { bytesIn, regionOf, within, type Region } from '../../tags/region';
import { checkItemCount, fieldName, FRONT_COVER, NO_TAGS, OTHER_PICTURE, usualName, withCount } from '../../tags/tags';
import type { Chapter, Field, Picture, ReadTagsOptions, StoredTags } from '../../tags/tags';
import { unmarkedText, untilNul } from '../../tags/text';
import { elementsIn, findElement, textOf, unsignedOf, type Element } from './ebml';

// prettier-ignore
const ID = {
  segment: 0x18538067, seekHead: 0x114d9b74, seek: 0x4dbb, seekId: 0x53ab, seekPosition: 0x53ac, cluster: 0x1f43b675,
  info: 0x1549a966, title: 0x7ba9, tracks: 0x1654ae6b, track: 0xae, trackUid: 0x73c5, trackType: 0x83, trackName: 0x536e,
  tags: 0x1254c367, tag: 0x7373, targets: 0x63c0, targetLevel: 0x68ca, targetTrack: 0x63c5, targetChapter: 0x63c4,
  targetAttachment: 0x63c6, simpleTag: 0x67c8, tagName: 0x45a3, tagString: 0x4487,
  attachments: 0x1941a469, file: 0x61a7, fileDescription: 0x467e, fileName: 0x466e, fileData: 0x465c,
  chapters: 0x1043a770, edition: 0x45b9, isDefault: 0x45db, chapter: 0xb6, start: 0x91, end: 0x92, isHidden: 0x98,
  isEnabled: 0x4598, display: 0x80, chapterTitle: 0x85,
} as const;

const WANTED: readonly number[] = [ID.seekHead, ID.info, ID.tracks, ID.tags, ID.attachments, ID.chapters];
const AUDIO_TRACK = 2;

/** What a tag describes. One that does not say is of the album's level. */
const LEVEL = { track: 30, album: 50 } as const;

/** Matroska's names, and ffmpeg's, where they are not ours. */
// prettier-ignore
const NAMES = new Map(Object.entries({
  CATALOG_NUMBER: 'CATALOGNUMBER', DATE_RECORDED: 'DATE', DATE_RELEASED: 'DATE', DISC: 'DISCNUMBER',
  ENCODED_BY: 'ENCODEDBY', INITIAL_KEY: 'KEY', LEAD_PERFORMER: 'PERFORMER', MIXED_BY: 'MIXER',
  ORIGINAL_MEDIA_TYPE: 'MEDIA', PART_NUMBER: 'TRACKNUMBER', PUBLISHER: 'LABEL', REMIXED_BY: 'REMIXER',
  REPLAYGAIN_GAIN: 'REPLAYGAIN_TRACK_GAIN', REPLAYGAIN_PEAK: 'REPLAYGAIN_TRACK_PEAK', SOUND_ENGINEER: 'ENGINEER',
  TOTAL_PARTS: 'TRACKTOTAL', TRACK: 'TRACKNUMBER', WRITTEN_BY: 'WRITER',
}));

/** What names mean at the album's level, in a file that has the track's level too. */
// prettier-ignore
const ALBUM_NAMES = new Map(Object.entries({
  ARTIST: 'ALBUMARTIST', PART_NUMBER: 'DISCNUMBER', REPLAYGAIN_GAIN: 'REPLAYGAIN_ALBUM_GAIN',
  REPLAYGAIN_PEAK: 'REPLAYGAIN_ALBUM_PEAK', TITLE: 'ALBUM',
}));

/** Muxers' notes on the file itself. */
const STATISTICS = /^(DURATION|BPS|NUMBER_OF_(FRAMES|BYTES)|_STATISTICS_.*|HANDLER_NAME|VENDOR_ID)$/;

function allOf(parents: readonly (Region | undefined)[], id: number): Region[] {
  const found: Region[] = [];
  for (const parent of parents) {
    for (const child of parent ? elementsIn(parent) : []) {
      if (child.id === id) checkItemCount("a list in Matroska's header", found.push(child.body));
    }
  }
  return found;
}

/** The segment's children that we want. With an index of them, the clusters need not be walked. */
function sectionsOf(segment: Region): Element[] {
  const found = new Map<number, Element>();
  let hasIndex = false;
  for (const element of elementsIn(segment)) {
    if (element.id === ID.cluster && hasIndex) break;
    hasIndex ||= element.id === ID.seekHead;
    if (WANTED.includes(element.id)) checkItemCount("Matroska's header", found.set(element.offset, element).size);
  }
  // An index may lead to another, which this loop then comes to.
  for (const { id, body } of found.values()) {
    for (const seek of id === ID.seekHead ? allOf([body], ID.seek) : []) {
      const offset = unsignedOf(findElement(seek, ID.seekPosition));
      if (offset === undefined || !WANTED.includes(unsignedOf(findElement(seek, ID.seekId)) ?? 0)) continue;
      const [element] = elementsIn(within(segment, offset));
      if (element && !found.has(offset)) checkItemCount("Matroska's header", found.set(offset, element).size);
    }
  }
  return [...found.values()];
}

const textIn = (body: Region | undefined, { tagEncoding }: ReadTagsOptions): string =>
  body ? unmarkedText(untilNul(bytesIn(body)), tagEncoding) : '';

/** The fields of the file and of this track, the track's level first, and not those of a chapter or an attachment. */
function fieldLayers(tags: readonly Region[], trackUid: number | undefined, options: ReadTagsOptions): Field[][] {
  const target = (tag: Region, id: number): number => unsignedOf(findElement(tag, ID.targets, id)) ?? 0;
  const ours = tags.filter(
    (tag) =>
      [0, trackUid].includes(target(tag, ID.targetTrack)) &&
      target(tag, ID.targetChapter) + target(tag, ID.targetAttachment) === 0,
  );
  const levelOf = (tag: Region): number => target(tag, ID.targetLevel) || LEVEL.album;
  const ofTrack = ours.filter((tag) => levelOf(tag) <= LEVEL.track);
  const ofAlbum = ours.filter((tag) => levelOf(tag) > LEVEL.track && levelOf(tag) <= LEVEL.album);
  const fieldsOf = (some: readonly Region[], names?: ReadonlyMap<string, string>): Field[] =>
    allOf(some, ID.simpleTag).flatMap((tag) => {
      const name = fieldName(textOf(findElement(tag, ID.tagName)) ?? '');
      if (name === '' || STATISTICS.test(name)) return [];
      const value = textIn(findElement(tag, ID.tagString), options);
      return withCount(names?.get(name) ?? NAMES.get(name) ?? usualName(name), value);
    });
  const ofWhole = ofAlbum.filter((tag) => target(tag, ID.targetTrack) === 0);
  const ofStream = ofAlbum.filter((tag) => target(tag, ID.targetTrack) !== 0);
  const names = ofTrack.length > 0 ? ALBUM_NAMES : undefined;
  // An album's artist is its tracks' too, unless they name another.
  const inherited = fieldsOf(ofAlbum).filter(([name]) => name === 'ARTIST');
  return [fieldsOf(ofTrack), fieldsOf(ofWhole, names), fieldsOf(ofStream, names), inherited];
}

/** The specification names the front cover `cover.jpg` or `cover.png`. */
function pictureOf(file: Region, options: ReadTagsOptions): Picture[] {
  const data = findElement(file, ID.fileData);
  const mimeType = data && mimeTypeOf(data.subarray(0, MAGIC_BYTES));
  if (!mimeType) return [];
  const type = /^cover\./i.test(textOf(findElement(file, ID.fileName)) ?? '') ? FRONT_COVER : OTHER_PICTURE;
  return [{ type, mimeType, description: textIn(findElement(file, ID.fileDescription), options), data: bytesIn(data) }];
}

/** The top-level chapters of the default edition. Times are in nanoseconds. */
function chaptersOf(editions: readonly Region[], options: ReadTagsOptions): Chapter[] {
  const edition = editions.find((each) => unsignedOf(findElement(each, ID.isDefault))) ?? editions[0];
  const chapters = allOf([edition], ID.chapter).flatMap((chapter): Chapter[] => {
    const number = (id: number): number | undefined => unsignedOf(findElement(chapter, id));
    if (number(ID.isHidden) || number(ID.isEnabled) === 0) return [];
    const [start, end] = [number(ID.start) ?? 0, number(ID.end) ?? 0];
    const title = textIn(findElement(chapter, ID.display, ID.chapterTitle), options);
    return [{ startSeconds: start / 1e9, ...(end > start && { endSeconds: end / 1e9 }), title }];
  });
  return inOrder(chapters);
}

export function findTags(source: ByteSource, options: ReadTagsOptions): StoredTags[] {
  const segment = findElement(regionOf(source, { offset: source.offset, sizeInBytes: Infinity }), ID.segment);
  const sections = segment ? sectionsOf(segment) : [];
  const bodies = (id: number): Region[] => sections.flatMap((section) => (section.id === id ? section.body : []));
  const tracks = allOf(bodies(ID.tracks), ID.track);
  const audio = tracks.find((track) => unsignedOf(findElement(track, ID.trackType)) === AUDIO_TRACK);
  const layers = fieldLayers(allOf(bodies(ID.tags), ID.tag), unsignedOf(findElement(audio, ID.trackUid)), options);
  // ffmpeg keeps a title as the segment's, or as the track's name. Among several tracks, that is a label such as "Stereo".
  const titles = [
    findElement(bodies(ID.info)[0], ID.title),
    tracks.length === 1 ? findElement(audio, ID.trackName) : undefined,
  ];
  const files = options.skipPictures ? [] : allOf(bodies(ID.attachments), ID.file);
  return [
    ...[...layers, ...titles.map((title): Field[] => [['TITLE', textIn(title, options)]])].map((fields) => {
      return { ...NO_TAGS, fields, sizeInBytes: 0 };
    }),
    {
      fields: [],
      pictures: files.flatMap((file) => pictureOf(file, options)),
      chapters: chaptersOf(allOf(bodies(ID.chapters), ID.edition), options),
      sizeInBytes: sections.reduce((sum, { body }) => sum + body.length, 0),
    },
  ];
}
