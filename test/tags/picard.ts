// One set of tags in both forms, as MusicBrainz Picard would write it.

const LYRICS = '  First line,\r\n\tsecond = line\n\n日本語 🎵\n';

/** Each row is a Vorbis name, an ID3 key as mutagen spells it, and values that are the same in both. */
const SAME = [
  ['TITLE', 'TIT2', 'Für “Élise” 日本語 🎵 مرحبا = $x \\ \'"'],
  ['ARTIST', 'TPE1', 'AC/DC', 'Crosby, Stills; Nash'],
  ['ALBUM', 'TALB', ' spaces at both ends '],
  ['ALBUMARTIST', 'TPE2', 'AC/DC'],
  ['ALBUMARTISTSORT', 'TSO2', 'sort 1'],
  ['ALBUMSORT', 'TSOA', 'sort 2'],
  ['ARTISTSORT', 'TSOP', 'sort 3'],
  ['COMPOSERSORT', 'TSOC', 'sort 4'],
  ['TITLESORT', 'TSOT', 'sort 5'],
  ['BPM', 'TBPM', '120'],
  ['COMMENT', 'COMM::XXX', 'two\nlines'],
  ['COMPILATION', 'TCMP', '1'],
  ['COMPOSER', 'TCOM', 'composer 1', 'composer 2'],
  ['CONDUCTOR', 'TPE3', 'conductor'],
  ['COPYRIGHT', 'TCOP', '© 1999'],
  ['DATE', 'TDRC', '1999-12-31'],
  ['ORIGINALDATE', 'TDOR', '1970'],
  ['DISCSUBTITLE', 'TSST', 'disc subtitle'],
  ['ENCODEDBY', 'TENC', 'the ripper'],
  ['GENRE', 'TCON', 'Rock (Live)', 'Drum & Bass'],
  ['GROUPING', 'TIT1', 'grouping'],
  ['ISRC', 'TSRC', 'GBAAA9900001'],
  ['KEY', 'TKEY', 'C#m'],
  ['LABEL', 'TPUB', 'label'],
  ['LANGUAGE', 'TLAN', 'deu'],
  ['LICENSE', 'WCOP', 'https://example.org/licence'],
  ['WEBSITE', 'WOAR:https://example.org/', 'https://example.org/'],
  ['LYRICIST', 'TEXT', 'lyricist'],
  ['LYRICS', 'USLT::XXX', LYRICS],
  ['MEDIA', 'TMED', '12" Vinyl'],
  ['MOOD', 'TMOO', 'mood'],
  ['MOVEMENTNAME', 'MVNM', 'Allegro'],
  ['ORIGINALALBUM', 'TOAL', 'original album'],
  ['ORIGINALARTIST', 'TOPE', 'original artist'],
  ['REMIXER', 'TPE4', 'remixer'],
  ['SUBTITLE', 'TIT3', 'subtitle'],
  ['ACOUSTID_ID', 'TXXX:Acoustid Id', 'id 1'],
  ['MUSICBRAINZ_TRACKID', 'UFID:http://musicbrainz.org', '0b1c2d3e-0000-4000-8000-000000000002'],
  ['MUSICBRAINZ_RELEASETRACKID', 'TXXX:MusicBrainz Release Track Id', 'id 3'],
  ['MUSICBRAINZ_ALBUMID', 'TXXX:MusicBrainz Album Id', 'id 4'],
  ['MUSICBRAINZ_ARTISTID', 'TXXX:MusicBrainz Artist Id', 'id 5', 'id 6'],
  ['MUSICBRAINZ_ALBUMARTISTID', 'TXXX:MusicBrainz Album Artist Id', 'id 7'],
  ['MUSICBRAINZ_RELEASEGROUPID', 'TXXX:MusicBrainz Release Group Id', 'id 8'],
  ['RELEASECOUNTRY', 'TXXX:MusicBrainz Album Release Country', 'GB'],
  ['RELEASESTATUS', 'TXXX:MusicBrainz Album Status', 'official'],
  ['RELEASETYPE', 'TXXX:MusicBrainz Album Type', 'album', 'live'],
  ['CATALOGNUMBER', 'TXXX:CATALOGNUMBER', 'AB/123'],
  ['WRITER', 'TXXX:Writer', 'writer'],
  ['MY OWN FIELD', 'TXXX:MY OWN FIELD', 'a/b'],
  ['CONSTRUCTOR', 'TXXX:CONSTRUCTOR', 'not a method'],
  ['REPLAYGAIN_TRACK_GAIN', 'TXXX:REPLAYGAIN_TRACK_GAIN', '-6.50 dB'],
  ['REPLAYGAIN_ALBUM_GAIN', 'TXXX:REPLAYGAIN_ALBUM_GAIN', '1.23 dB'],
  ['REPLAYGAIN_TRACK_PEAK', 'TXXX:REPLAYGAIN_TRACK_PEAK', '0.988800'],
];

export const COMMENTS = {
  ...Object.fromEntries(SAME.map(([name, , ...values]) => [name, values])),
  TRACKNUMBER: ['03'],
  TRACKTOTAL: ['12'],
  DISCNUMBER: ['1'],
  DISCTOTAL: ['2'],
  MOVEMENT: ['2'],
  MOVEMENTTOTAL: ['4'],
  DJMIXER: ['dj'],
  PRODUCER: ['producer 1, Jr.', 'producer 2'],
  PERFORMER: ['player 1 (alto sax)', 'an orchestra'],
  'RATING:USER@EXAMPLE.ORG': ['0.8'],
};

export const FRAMES = {
  ...Object.fromEntries(SAME.map(([, key, ...values]) => [key, values])),
  TRCK: ['03/12'],
  TPOS: ['1/2'],
  MVIN: ['2/4'],
  TIPL: [
    ['DJ-mix', 'dj'],
    ['producer', 'producer 1, Jr.'],
    ['producer', 'producer 2'],
  ],
  TMCL: [
    ['alto sax', 'player 1'],
    ['performer', 'an orchestra'],
  ],
  'POPM:user@example.org': [204],
};

export const without = (fields, pattern) =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => !pattern.test(name)));

/** (-6.5 - 5) x 256, and (1.23 - 5) x 256. */
export const OPUS_COMMENTS = {
  ...without(COMMENTS, /^REPLAYGAIN/),
  R128_TRACK_GAIN: ['-2944'],
  R128_ALBUM_GAIN: ['-965'],
};

/** The same in MP4, by mutagen's keys. Every name that is not listed is a freeform item's. */
// prettier-ignore
const ITEM_KEYS = {
  TITLE: '©nam', ARTIST: '©ART', ALBUM: '©alb', ALBUMARTIST: 'aART', ALBUMARTISTSORT: 'soaa', ALBUMSORT: 'soal',
  ARTISTSORT: 'soar', COMPOSERSORT: 'soco', TITLESORT: 'sonm', COMMENT: '©cmt', COMPOSER: '©wrt', COPYRIGHT: 'cprt',
  DATE: '©day', ENCODEDBY: '©too', GENRE: '©gen', GROUPING: '©grp', LYRICS: '©lyr', MOVEMENTNAME: '©mvn',
};
const FREEFORM_NAMES = {
  ...Object.fromEntries(
    SAME.filter(([, key]) => /^TXXX:(Music|Acou)/.test(key)).map(([name, key]) => [name, key.slice(5)]),
  ),
  MUSICBRAINZ_TRACKID: 'MusicBrainz Track Id',
  KEY: 'initialkey',
};

export const ITEMS = {
  ...Object.fromEntries(
    Object.entries(without(COMMENTS, /^((TRACK|DISC)(NUMBER|TOTAL)|BPM|COMPILATION|MOVEMENT(TOTAL)?)$/)).map(
      ([name, values]) => [ITEM_KEYS[name] ?? `----:com.apple.iTunes:${FREEFORM_NAMES[name] ?? name}`, values],
    ),
  ),
  trkn: [[3, 12]],
  disk: [[1, 2]],
  tmpo: [120],
  cpil: true,
  '©mvi': [2],
  '©mvc': [4],
};
