// What a file is likely to hold, by its name. Its content decides how it is read.

import { ALL_CONTAINERS } from '../media/containers';

/**
 * - `track`: audio in a format that audio9 reads.
 * - `video`: a container that often has pictures beside its audio.
 * - `foreign`: audio in a format that audio9 does not read.
 */
export type FileKind = 'track' | 'video' | 'foreign' | 'image' | 'playlist' | 'cue' | 'lyrics';

/** A later row overrides an earlier one, so a format stops being foreign when it joins the table in lib/media. */
const EXTENSIONS: readonly (readonly [FileKind, readonly string[]])[] = [
  ['foreign', 'aa aax alac gsm mpa ofr ogx qoa'.split(' ')],
  ['track', ALL_CONTAINERS.flatMap(({ extensions }) => extensions)],
  ['video', '3g2 3gp asf avi flv m2ts m4v mkv mov mp4 mpeg mpg mts ogv rm rmvb ts vob webm wmv'.split(' ')],
  ['image', 'bmp gif jpeg jpg png webp'.split(' ')],
  ['playlist', ['m3u', 'm3u8', 'pls']],
  ['cue', ['cue']],
  ['lyrics', ['lrc']],
];

const KINDS = new Map(EXTENSIONS.flatMap(([kind, extensions]) => extensions.map((each) => [each, kind] as const)));

/** In lower case, with no dot. Empty if there is none. */
export function extensionOf(path: string): string {
  const dot = path.lastIndexOf('.');
  return dot > path.lastIndexOf('/') ? path.slice(dot + 1).toLowerCase() : '';
}

export const kindOf = (path: string): FileKind | undefined => KINDS.get(extensionOf(path));

/** Foreign audio counts, so that it is refused aloud and not passed over in silence. */
export function hasAudioExtension(path: string): boolean {
  const kind = kindOf(path);
  return kind === 'track' || kind === 'foreign';
}

export const mayHoldAudio = (path: string): boolean => hasAudioExtension(path) || kindOf(path) === 'video';

const OFTEN_AUDIO_ONLY = new Set('3g2 3gp asf mkv mov mp4 rm webm'.split(' '));

/** Whether it is named as a kind of video that hardly ever holds sound alone. */
export const isSeldomAudio = (path: string): boolean =>
  kindOf(path) === 'video' && !OFTEN_AUDIO_ONLY.has(extensionOf(path));
