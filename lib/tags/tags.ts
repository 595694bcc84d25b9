/** A Vorbis comment name, in upper case, and one value. A field with several values comes several times. */
export type Field = readonly [name: string, value: string];

export interface Picture {
  /** By ID3v2's numbering, which FLAC shares: 3 is the front cover. */
  readonly type: number;
  readonly mimeType: string;
  readonly description: string;
  readonly data: Uint8Array;
}

/** Tags in the one form that every format's are read into and written from. */
export interface Tags {
  readonly fields: readonly Field[];
  readonly pictures: readonly Picture[];
}

export const NO_TAGS: Tags = { fields: [], pictures: [] };
