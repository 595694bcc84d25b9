// The tags, covers and chapters of ASF and the like, as ffprobe reports them.

import type { ByteSource } from '../../io/source';
import { inOrder } from '../../tags/chapters';
import { barePicture } from '../../tags/picture';
import { fieldName, FRONT_COVER, OTHER_PICTURE, withCount } from '../../tags/tags';
import type { Field, Picture, ReadTagsOptions, StoredTags, TagFinder } from '../../tags/tags';
import { Child, inputOf, type Input } from './child';
import type { FfmpegFormat } from './format';
import { outputOf, probe, type ProbedStream } from './probe';

/** As Picard maps them. ffprobe has renamed the commonest; of the rest, `WM/` and any spaces are dropped first. */
// prettier-ignore
const NAMES = new Map(Object.entries({
  TRACK: 'TRACKNUMBER', DISC: 'DISCNUMBER', YEAR: 'DATE', ALBUM_ARTIST: 'ALBUMARTIST', ENCODED_BY: 'ENCODEDBY',
  SOFTWARE: 'ENCODER', PRODUCT: 'ALBUM', PUBLISHER: 'LABEL', WRITER: 'LYRICIST', MODIFIEDBY: 'REMIXER',
  BEATSPERMINUTE: 'BPM', INITIALKEY: 'KEY', CATALOGNO: 'CATALOGNUMBER', ISCOMPILATION: 'COMPILATION',
  CONTENTGROUPDESCRIPTION: 'GROUPING', SETSUBTITLE: 'DISCSUBTITLE', ORIGINALRELEASEYEAR: 'ORIGINALYEAR',
  ORIGINALRELEASETIME: 'ORIGINALDATE', ORIGINALALBUMTITLE: 'ORIGINALALBUM', ALBUMSORTORDER: 'ALBUMSORT',
  ARTISTSORTORDER: 'ARTISTSORT', TITLESORTORDER: 'TITLESORT', ALBUMARTISTSORTORDER: 'ALBUMARTISTSORT',
  COMPOSERSORTORDER: 'COMPOSERSORT', AUTHORURL: 'WEBSITE', MUSICBRAINZ_ALBUMSTATUS: 'RELEASESTATUS',
  MUSICBRAINZ_ALBUMTYPE: 'RELEASETYPE', MUSICBRAINZ_ALBUMRELEASECOUNTRY: 'RELEASECOUNTRY',
}));

/** What muxers and players note for themselves. */
const BOOKKEEPING =
  /^(WMFSDK|ISVBR|DEVICECONFORMANCE|WMADRC|VBRPEAK|BUFFERAVERAGE|ASFLEAKY|ASPECTRATIO|(CREATION_TIME|PEAKVALUE|AVERAGELEVEL|MEDIACLASS\w+|MEDIAPRIMARYCLASSID|MCDI|WMCO\w+ID|HAS[A-Z]+|CANSEEK\w+|LAST\w+|(DATA|VIDEO|AUDIO)SIZE)$)/;

/** ID3v2's picture types from the front cover on, as ffprobe begins their names. */
// prettier-ignore
const PICTURE_NAMES = [
  'Cover (front', 'Cover (back', 'Leaflet', 'Media', 'Lead artist', 'Artist', 'Conductor', 'Band/Orchestra', 'Composer',
  'Lyricist', 'Recording', 'During recording', 'During performance', 'Movie', 'A bright', 'Illustration', 'Band/artist',
  'Publisher',
];

/** Each takes a child of its own. */
const MAX_PICTURES = 32;

function fieldsOf([key, value]: [string, string]): Field[] {
  // This counts from 0, and is written beside WM/TrackNumber for old players.
  if (key === 'WM/Track') return [];
  const isOwn = /^(WM|MusicBrainz|Acoustid|MusicIP)\//i.test(key);
  const name = fieldName(isOwn ? key.replace(/^WM\//i, '').replace('/', '_').replaceAll(' ', '') : key);
  return BOOKKEEPING.test(name.replaceAll(' ', '')) ? [] : withCount(NAMES.get(name) ?? name, value);
}

async function pictureOf(input: Input, { index, tags = {} }: ProbedStream): Promise<Picture> {
  const options = ['-map', `0:${index}`, '-c', 'copy', '-frames:v', '1', '-f', 'image2pipe', 'pipe:1'];
  const child = await Child.start('ffmpeg', input, [[], options], () => undefined);
  try {
    const place = PICTURE_NAMES.findIndex((name) => tags.comment?.startsWith(name));
    const type = place < 0 ? OTHER_PICTURE : FRONT_COVER + place;
    return { ...barePicture(await outputOf(child, 'a picture'), type), description: tags.title ?? '' };
  } finally {
    child.stop();
  }
}

async function findTags(source: ByteSource, format: FfmpegFormat, options: ReadTagsOptions): Promise<StoredTags[]> {
  const input = await inputOf(source, format);
  const probed = await probe(input);
  const covers = probed.streams.filter(({ disposition }) => disposition?.attached_pic && !options.skipPictures);
  if (covers.length > MAX_PICTURES)
    options.warn?.(`only the first ${MAX_PICTURES} of ${covers.length} pictures were read`);
  const pictures: Picture[] = [];
  for (const cover of covers.slice(0, MAX_PICTURES)) pictures.push(await pictureOf(input, cover));
  const chapters = probed.chapters.map((each) => ({
    startSeconds: Number(each.start_time),
    title: each.tags?.title ?? '',
  }));
  return [
    {
      fields: Object.entries(probed.format.tags ?? {}).flatMap(fieldsOf),
      pictures: pictures.filter(({ data }) => data.length > 0),
      ...(chapters.length > 0 && { chapters: inOrder(chapters) }),
      sizeInBytes: pictures.reduce((sum, { data }) => sum + data.length, 0),
    },
  ];
}

export const tagFinderFor = (format: FfmpegFormat): TagFinder => ({
  findTags: (source, options) => findTags(source, format, options),
});
