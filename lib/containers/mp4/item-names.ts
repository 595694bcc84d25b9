// Vorbis comment names and their items in MP4's `ilst`, as MusicBrainz Picard pairs them. Any other is a freeform item.

import { DESCRIPTIONS, inverse, pairs } from '../../tags/id3v2-names';

/** The type of the item for each name whose values are text. */
// prettier-ignore
export const TEXT_ITEMS = pairs({
  ALBUM: '©alb', ALBUMARTIST: 'aART', ALBUMARTISTSORT: 'soaa', ALBUMSORT: 'soal', ARTIST: '©ART', ARTISTSORT: 'soar',
  COMMENT: '©cmt', COMPOSER: '©wrt', COMPOSERSORT: 'soco', COPYRIGHT: 'cprt', DATE: '©day', DESCRIPTION: 'desc',
  DIRECTOR: '©dir', ENCODEDBY: '©too', GENRE: '©gen', GROUPING: '©grp', LONGDESCRIPTION: 'ldes', LYRICS: '©lyr',
  MOVEMENTNAME: '©mvn', NARRATOR: '©nrt', PODCASTURL: 'purl', SHOW: 'tvsh', SHOWSORT: 'sosn', TITLE: '©nam',
  TITLESORT: 'sonm', WORK: '©wrk',
});

/** Items that hold one signed number of so many bytes. A flag is 0 or 1. */
export const NUMBER_ITEMS = [
  { type: 'tmpo', name: 'BPM', bytes: 2, highest: 0x7fff },
  { type: '©mvi', name: 'MOVEMENT', bytes: 2, highest: 0x7fff },
  { type: '©mvc', name: 'MOVEMENTTOTAL', bytes: 2, highest: 0x7fff },
  { type: 'cpil', name: 'COMPILATION', bytes: 1, highest: 1 },
  { type: 'pgap', name: 'GAPLESS', bytes: 1, highest: 1 },
  { type: 'pcst', name: 'PODCAST', bytes: 1, highest: 1 },
  { type: 'shwm', name: 'SHOWMOVEMENT', bytes: 1, highest: 1 },
] as const;

/** Items that hold two bytes of zero, a number and a total of two bytes each, and zeros up to `bytes`. */
export const COUNT_ITEMS = [
  { type: 'trkn', number: 'TRACKNUMBER', total: 'TRACKTOTAL', bytes: 8 },
  { type: 'disk', number: 'DISCNUMBER', total: 'DISCTOTAL', bytes: 6 },
] as const;

/** The name of the freeform item for each name, where the two differ. */
export const FREEFORM_NAMES: ReadonlyMap<string, string> = new Map([
  ...[...DESCRIPTIONS].filter(([name]) => name !== 'WRITER'),
  ['MUSICBRAINZ_TRACKID', 'MusicBrainz Track Id'],
  ['KEY', 'initialkey'],
  ['ITUNSMPB', 'iTunSMPB'],
  ['ITUNNORM', 'iTunNORM'],
]);

/** Our tag names, by the freeform name in upper case. */
export const NAME_OF_FREEFORM = inverse(FREEFORM_NAMES);

/** With the types that QuickTime and 3GPP have in `udta`. */
// prettier-ignore
export const NAME_OF_TYPE: ReadonlyMap<string, string> = new Map([
  ...[...TEXT_ITEMS].map(([name, type]) => [type, name] as const),
  ...Object.entries({
    '©aut': 'ARTIST', '©com': 'COMPOSER', '©cpy': 'COPYRIGHT', '©des': 'DESCRIPTION', '©enc': 'ENCODER',
    '©inf': 'COMMENT', '©key': 'KEYWORDS', '©mak': 'MAKE', '©mod': 'MODEL', '©prd': 'PRODUCER', '©prf': 'PERFORMER',
    '©pub': 'LABEL', '©swr': 'ENCODER', '©xyz': 'LOCATION', albm: 'ALBUM', auth: 'AUTHOR', dscp: 'COMMENT',
    gnre: 'GENRE', perf: 'ARTIST', titl: 'TITLE',
  }),
]);

export const FREEFORM = '----';
export const COVER = 'covr';

/** What a `data` box says that it holds. */
export const DATA_KIND = { implied: 0, utf8: 1, utf16: 2, jpeg: 13, png: 14, integer: 21, bmp: 27 } as const;
