// Stretches of a file, read only as far as a parser looks, so that pictures can be passed over.

import { checkHeldSize } from '../base/limits';
import type { ByteSource } from '../io/source';
import type { Span } from './extent';

/** A Buffer is one. */
export interface Region {
  readonly length: number;
  subarray(from: number, to: number): Buffer;
}

/** Holds the text of most tags, for the price of one read. */
const WINDOW_BYTES = 8 * 1024;

/** As much of the span as the file has. What it gives stays valid. */
export function regionOf(source: ByteSource, { offset, sizeInBytes }: Span): Region {
  const length = Math.max(0, Math.min(sizeInBytes, source.sizeInBytes! - offset));
  let window: Buffer = Buffer.alloc(0);
  let windowAt = 0;
  return {
    length,
    subarray(from, to) {
      const count = Math.max(0, Math.min(to, length) - from);
      if (count === 0) return window.subarray(0, 0);
      if (from < windowAt || from + count > windowAt + window.length) {
        checkHeldSize('a part of a tag', count);
        window = source.readAt(offset + (windowAt = from), Math.max(count, WINDOW_BYTES));
      }
      return window.subarray(from - windowAt, from - windowAt + count);
    },
  };
}

/** For a tag that may have to be in memory all at once. */
export function heldRegion(source: ByteSource, what: string, span: Span): Region {
  const region = regionOf(source, span);
  checkHeldSize(what, region.length);
  return region;
}

export const wholeFile = (source: ByteSource): Region => regionOf(source, { offset: 0, sizeInBytes: Infinity });

export function within(region: Region, from: number, to = region.length): Region {
  const length = Math.max(0, Math.min(to, region.length) - from);
  return { length, subarray: (start, end) => region.subarray(from + start, from + Math.min(end, length)) };
}

export const bytesIn = (region: Region): Buffer => region.subarray(0, region.length);
