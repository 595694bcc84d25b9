// What decoding and the tags both need to know of a Sun audio header.

export const HEADER_BYTES = 24;

/** The magic number is `.snd`, or DEC's `.sd` and a 0. A little-endian file has it reversed, like every other word. */
export const isBigEndian = (head: Buffer): boolean => head.toString('latin1', 0, 1) === '.';
