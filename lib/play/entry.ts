// What is to be played, before it has been opened.

import type { ByteSource } from '../io/source';
import type { Receiver } from './reception';

/** Paths are bytes, since names on a disk need not be UTF-8. */
export type Place =
  | { readonly kind: 'path'; readonly path: Buffer }
  | { readonly kind: 'url'; readonly url: URL }
  | { readonly kind: 'live'; readonly receiver: Receiver }
  | { readonly kind: 'stdin'; readonly open: () => ByteSource };

/** A track, a playlist or a directory: only opening it tells which. */
export interface Entry {
  /** For messages. */
  readonly name: string;
  /** As `list.m3u:3`, for a line of a playlist. */
  readonly listedAt?: string;
  /** What its playlist calls it. */
  readonly title?: string;
  /** It can be played only once. */
  readonly isStdin?: boolean;
  /** The identities of the playlists that led to it, outermost first. */
  readonly lists: readonly string[];
  /** Called when its turn comes, so that a bad line fails alone and in order. */
  locate(): Place;
}
