// How a spectrum divides into scalefactor bands, which depends on the rate and on the window's length.

/** Widths in lines, each with how many bands in a row have it. */
type Widths = readonly (readonly [width: number, bands: number])[];

// prettier-ignore
const LONG: Record<number, Widths> = {
  96: [[4, 14], [8, 5], [12, 5], [16, 2], [24, 1], [28, 1], [36, 1], [44, 1], [64, 11]],
  64: [[4, 14], [8, 4], [12, 3], [16, 3], [20, 1], [24, 2], [28, 1], [36, 1], [40, 18]],
  48: [[4, 10], [8, 7], [12, 4], [16, 2], [20, 2], [24, 2], [28, 2], [32, 19], [96, 1]],
  32: [[4, 10], [8, 7], [12, 4], [16, 2], [20, 2], [24, 2], [28, 2], [32, 22]],
  24: [[4, 11], [8, 10], [12, 4], [16, 3], [20, 2], [24, 2], [28, 2], [32, 1], [36, 2], [40, 1], [44, 1], [48, 1], [52, 2],
    [64, 5]],
  16: [[8, 11], [12, 9], [16, 4], [20, 3], [24, 2], [28, 2], [32, 1], [36, 1], [40, 2], [44, 1], [48, 1], [52, 1], [56, 1],
    [60, 1], [64, 3]],
  8: [[12, 13], [16, 7], [20, 4], [24, 3], [28, 2], [32, 1], [36, 2], [40, 1], [44, 1], [48, 1], [52, 1], [56, 1], [60, 1],
    [64, 1], [80, 1]],
};

// prettier-ignore
const SHORT: Record<number, Widths> = {
  96: [[4, 6], [8, 3], [16, 1], [28, 1], [36, 1]],
  48: [[4, 5], [8, 3], [12, 3], [16, 3]],
  24: [[4, 7], [8, 3], [12, 2], [16, 2], [20, 1]],
  16: [[4, 8], [8, 2], [12, 2], [16, 1], [20, 2]],
  8: [[4, 7], [8, 4], [12, 1], [16, 1], [20, 2]],
};

/** By sampling frequency index: the keys of the tables above, and the bands that TNS may reach in each kind of window. */
// prettier-ignore
const BY_RATE = [
  [96, 96, 31, 9], [96, 96, 31, 9], [64, 96, 34, 10], [48, 48, 40, 14], [48, 48, 42, 14], [32, 48, 51, 14], [24, 24, 46, 14],
  [24, 24, 46, 14], [16, 16, 42, 14], [16, 16, 42, 14], [16, 16, 42, 14], [8, 8, 39, 14], [8, 8, 39, 14],
] as const;

export interface Bands {
  /** In one window. */
  readonly lines: number;
  /** Where each band starts, and where the last ends. */
  readonly offsets: Uint16Array;
  readonly tnsLimit: number;
}

export interface BandTables {
  readonly long: Bands;
  readonly short: Bands;
}

/** Packets of 960 frames have the same bands, cut off where their lines end. */
function bandsOf(widths: Widths, lines: number, tnsLimit: number): Bands {
  const offsets = [0];
  for (const width of widths.flatMap(([each, count]) => new Array<number>(count).fill(each))) {
    if (offsets.at(-1)! < lines) offsets.push(Math.min(lines, offsets.at(-1)! + width));
  }
  return { lines, offsets: Uint16Array.from(offsets), tnsLimit };
}

export function bandTables(rateIndex: number, packetFrames: number): BandTables {
  const [long, short, longTnsLimit, shortTnsLimit] = BY_RATE[rateIndex]!;
  return {
    long: bandsOf(LONG[long]!, packetFrames, longTnsLimit),
    short: bandsOf(SHORT[short]!, packetFrames / 8, shortTnsLimit),
  };
}
