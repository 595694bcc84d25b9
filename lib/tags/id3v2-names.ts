// Vorbis comment names and their places in ID3v2.4, as MusicBrainz Picard pairs them. Any other name is a TXXX frame's.

export const pairs = (table: Record<string, string>): ReadonlyMap<string, string> => new Map(Object.entries(table));

/** From each place, in upper case, to its name. */
export const inverse = (table: ReadonlyMap<string, string>): ReadonlyMap<string, string> =>
  new Map([...table].map(([name, place]) => [place.toUpperCase(), name]));

/** The id of the text frame for each name. */
// prettier-ignore
export const TEXT_FRAMES = pairs({
  ALBUM: 'TALB', ALBUMARTIST: 'TPE2', ALBUMARTISTSORT: 'TSO2', ALBUMSORT: 'TSOA', ARTIST: 'TPE1', ARTISTSORT: 'TSOP',
  BPM: 'TBPM', COMPILATION: 'TCMP', COMPOSER: 'TCOM', COMPOSERSORT: 'TSOC', CONDUCTOR: 'TPE3', COPYRIGHT: 'TCOP',
  DATE: 'TDRC', DISCSUBTITLE: 'TSST', ENCODEDBY: 'TENC', ENCODERSETTINGS: 'TSSE', GENRE: 'TCON', GROUPING: 'TIT1',
  ISRC: 'TSRC', KEY: 'TKEY', LABEL: 'TPUB', LANGUAGE: 'TLAN', LYRICIST: 'TEXT', MEDIA: 'TMED', MOOD: 'TMOO',
  MOVEMENTNAME: 'MVNM', ORIGINALALBUM: 'TOAL', ORIGINALARTIST: 'TOPE', ORIGINALDATE: 'TDOR', ORIGINALFILENAME: 'TOFN',
  RELEASEDATE: 'TDRL', REMIXER: 'TPE4', SUBTITLE: 'TIT3', TITLE: 'TIT2', TITLESORT: 'TSOT',
});

/** Frames that hold `number/total`. */
export const COUNT_FRAMES = [
  { id: 'TRCK', number: 'TRACKNUMBER', total: 'TRACKTOTAL' },
  { id: 'TPOS', number: 'DISCNUMBER', total: 'DISCTOTAL' },
  { id: 'MVIN', number: 'MOVEMENT', total: 'MOVEMENTTOTAL' },
] as const;

/** The description of the TXXX frame for each name, where the two differ. */
export const DESCRIPTIONS = pairs({
  ACOUSTID_FINGERPRINT: 'Acoustid Fingerprint',
  ACOUSTID_ID: 'Acoustid Id',
  MUSICBRAINZ_ALBUMARTISTID: 'MusicBrainz Album Artist Id',
  MUSICBRAINZ_ALBUMID: 'MusicBrainz Album Id',
  MUSICBRAINZ_ARTISTID: 'MusicBrainz Artist Id',
  MUSICBRAINZ_DISCID: 'MusicBrainz Disc Id',
  MUSICBRAINZ_ORIGINALALBUMID: 'MusicBrainz Original Album Id',
  MUSICBRAINZ_ORIGINALARTISTID: 'MusicBrainz Original Artist Id',
  MUSICBRAINZ_RELEASEGROUPID: 'MusicBrainz Release Group Id',
  MUSICBRAINZ_RELEASETRACKID: 'MusicBrainz Release Track Id',
  MUSICBRAINZ_TRMID: 'MusicBrainz TRM Id',
  MUSICBRAINZ_WORKID: 'MusicBrainz Work Id',
  MUSICIP_PUID: 'MusicIP PUID',
  RELEASECOUNTRY: 'MusicBrainz Album Release Country',
  RELEASESTATUS: 'MusicBrainz Album Status',
  RELEASETYPE: 'MusicBrainz Album Type',
  WRITER: 'Writer',
});

/** The name for each of those descriptions, in upper case. MP4's freeform items have the same ones. */
export const NAME_OF_DESCRIPTION = inverse(DESCRIPTIONS);

/** The role in TIPL, the list of people involved, for each name. Performers are in TMCL, by instrument. */
export const ROLES = pairs({
  ARRANGER: 'arranger',
  DJMIXER: 'DJ-mix',
  ENGINEER: 'engineer',
  MIXER: 'mix',
  PRODUCER: 'producer',
});

/** Stands in TMCL for a performer whose instrument is not given. */
export const NO_INSTRUMENT = 'performer';

export const URL_FRAMES = pairs({ LICENSE: 'WCOP', WEBSITE: 'WOAR' });

/** The UFID frame of this owner holds this field. */
export const RECORDING_ID = { name: 'MUSICBRAINZ_TRACKID', owner: 'http://musicbrainz.org' } as const;

/** `RATING:user`, from 0 to 1, is that user's POPM frame, from 0 to this. */
export const TOP_RATING = 255;

/** Stands for the language of comments and lyrics, which Vorbis comments do not state. */
export const UNKNOWN_LANGUAGE = 'XXX';

/** Stands for a time or an offset that a chapter does not state. */
export const UNKNOWN_TIME = 0xffffffff;
