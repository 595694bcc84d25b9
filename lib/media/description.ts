// What audiotags says of a file, as lines or as JSON.

import { measure } from './describe';
import { AudioError } from '../base/errors';
import type { ByteSource } from '../io/source';
import { formatString } from '../pcm/format';
import { escapeControls } from '../base/text';
import { tagsOfSource } from './read-tags';
import type { TrackOptions } from './tracks';
import { endOf } from '../tags/chapters';
import { groupedByName, type Chapter, type Picture, type ReadTagsOptions, type Tags } from '../tags/tags';

interface Properties {
  readonly codec: string;
  readonly format: string;
  /** In seconds. */
  readonly duration: number;
  /** In kb/s, without the tags. */
  readonly bitrate: number;
}

export interface Description extends Tags {
  /** Left out if the audio cannot be measured, and then `failure` says why. */
  readonly properties?: Properties;
  readonly failure?: AudioError;
}

/** The names of the kinds of picture, in ID3v2's order. */
// prettier-ignore
const PICTURE_TYPES = [
  'other', 'icon', 'other-icon', 'front', 'back', 'leaflet', 'media', 'lead-artist', 'artist', 'conductor', 'band',
  'composer', 'lyricist', 'location', 'recording', 'performance', 'still', 'fish', 'illustration', 'band-logo',
  'publisher-logo',
];

/** Six decimals tell one frame from the next at any rate up to 1 MHz. */
const DURATION_DECIMALS = 6;

/** The source is a file. */
export async function describe(source: ByteSource, options: TrackOptions & ReadTagsOptions): Promise<Description> {
  const { sizeInBytes, ...tags } = await tagsOfSource(source, options);
  const audioBytes = Math.max(0, source.sizeInBytes! - sizeInBytes);
  try {
    const { name, format, seconds } = await measure(source, options);
    const duration = Number(seconds.toFixed(DURATION_DECIMALS));
    const bitrate = seconds > 0 ? Math.round((8 * audioBytes) / seconds / 1000) : 0;
    return { ...tags, properties: { codec: name, format: formatString(format), duration, bitrate } };
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
    return { ...tags, failure: error };
  }
}

const typeName = ({ type }: Picture): string => PICTURE_TYPES[type] ?? 'other';

/** Each with its end: the start of the next, or the end of the audio, where none is stated. */
const chaptersOf = ({ chapters = [], properties }: Description): Chapter[] =>
  chapters.map(({ startSeconds, title }, index) => {
    return { startSeconds, endSeconds: endOf(chapters, index, properties?.duration), title };
  });

const secondsText = (seconds: number | undefined): string =>
  seconds === undefined ? '-' : String(Number(seconds.toFixed(DURATION_DECIMALS)));

/** Tags have their names in upper case, so that they cannot be taken for the other lines. */
export function asLines(description: Description, file?: string): string {
  const { fields, pictures, properties } = description;
  const rows = [
    ...(file === undefined ? [] : [['file', file]]),
    ...fields,
    ...pictures.map((picture) => {
      const { mimeType, data, description } = picture;
      return ['picture', `${typeName(picture)} ${mimeType || '-'} ${data.length}${description && ` ${description}`}`];
    }),
    ...chaptersOf(description).map(({ startSeconds, endSeconds, title }) => {
      return ['chapter', `${secondsText(startSeconds)} ${secondsText(endSeconds)}${title && ` ${title}`}`];
    }),
    ...Object.entries(properties ?? {}),
  ];
  return rows.map(([name, value]) => `${name}=${escapeControls(String(value).replaceAll('\\', '\\\\'))}`).join('\n');
}

/** One line. JSON lets some characters stand that a terminal would obey, so those are escaped too. */
export function asJson(description: Description, file: string): string {
  const { fields, pictures, properties } = description;
  const json = JSON.stringify({
    file,
    tags: Object.fromEntries(groupedByName(fields)),
    pictures: pictures.map((picture) => {
      const { mimeType, description, data } = picture;
      return { type: typeName(picture), mimeType, description, bytes: data.length };
    }),
    chapters: description.chapters && chaptersOf(description),
    ...properties,
  });
  return json.replace(/[^ -~]/g, (unit) =>
    escapeControls(unit) === unit ? unit : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
