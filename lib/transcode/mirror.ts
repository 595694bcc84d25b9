// What a run of transcode is asked for, and the outputs that follow from it.

import { usageError } from '../base/errors';
import type { RawPath } from '../library/raw-path';
import { CODECS } from '../media/codecs';
import { TARGETS } from '../media/targets';
import type { ReadOptions } from '../stream/context';
import type { Field } from '../tags/tags';
import { realPathOf } from './files';

export interface Shard {
  /** From 1. */
  readonly index: number;
  readonly count: number;
}

/** As transcode(1) describes them. */
export interface MirrorOptions {
  readonly sync?: boolean;
  readonly cue?: boolean;
  readonly fat?: boolean;
  readonly recode?: boolean;
  readonly coverSize?: number;
  readonly extras?: boolean;
  readonly video?: boolean;
  readonly shard?: Shard;
  readonly tagEncoding?: string;
  readonly track?: number;
  readonly ignoreLength?: boolean;
  readonly ignoreCrc?: boolean;
}

export const readOptionsOf = ({ track, ignoreCrc, ignoreLength }: MirrorOptions): ReadOptions => ({
  track,
  ignoreCrc,
  ignoreLength,
});

/** The settings that decide an output's bytes. */
export interface Recipe extends Pick<MirrorOptions, 'recode' | 'coverSize' | 'tagEncoding' | 'track'> {
  /** FORMAT, in lower case. */
  readonly format?: string;
  /** The words of FLAGS in a fixed spelling and order, each as `escaped` gives it, with spaces between; or the library's options, as JSON. */
  readonly flags?: string;
}

export interface Mirror {
  /** SRC and DST, as they were given. */
  readonly from: RawPath;
  readonly to: RawPath;
  /** The real path of SRC, by which the record knows it. */
  readonly root: RawPath;
  /** Of the tracks that are written. */
  readonly extension: string;
  readonly recipe: Recipe;
  readonly options: MirrorOptions;
}

/** `flags` are the encoder's options, as the record is to keep them. */
export function mirrorOf(from: RawPath, to: RawPath, format: string, flags: string, options: MirrorOptions): Mirror {
  const { codec, extension } = TARGETS.get(format)!;
  const { recode, coverSize, tagEncoding, track } = options;
  if (recode && CODECS[codec].kind !== 'lossy')
    throw usageError(`--recode is for a lossy FORMAT, and not for ${format}`);
  const recipe = { format, flags, recode: recode || undefined, coverSize, tagEncoding, track };
  return { from, to, root: realPathOf(from) ?? from, extension, recipe, options };
}

/** One track of a disc image. */
export interface Cut {
  readonly number: number;
  readonly startSeconds: number;
  /** Left out for the last track. */
  readonly endSeconds?: number;
  /** What the cue sheet says of it. */
  readonly fields: readonly Field[];
}

/** A file that DST should hold. Paths lead from SRC and from DST. */
export interface Output {
  /** A `cover` is an image to shrink, and a `copy` any file that is taken as it is. */
  readonly kind: 'track' | 'cover' | 'copy' | 'playlist';
  readonly source: RawPath;
  readonly path: RawPath;
  readonly cut?: Cut;
  /** What a cue sheet says of a track that has a file of its own. Its own tags outrank these. */
  readonly fields?: readonly Field[];
  /** The image to embed if the track has none. */
  readonly cover?: RawPath;
  /** A playlist's new content. */
  readonly text?: RawPath;
  /** To be said when it is written. */
  readonly remark?: string;
}

export const NOT_UNICODE = 'is not Unicode, and was read as Windows-1252; --tag-encoding names another code page';

/** Something to tell the user about a file under SRC. A fault also makes the run fail, once all else is done. */
export interface Note {
  readonly source: RawPath;
  readonly message: string;
  readonly isFault?: boolean;
}

/** The part of the recipe that bears on this output. */
export function recipeFor({ recipe }: Mirror, { kind }: Output): Recipe {
  if (kind === 'track') return recipe;
  return kind === 'cover' ? { coverSize: recipe.coverSize } : {};
}
