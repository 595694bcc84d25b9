import { BAD_PACKET, type BitReader } from '../common/bits';
import type { Bands, BandTables } from './bands';

export const SEQUENCE = { long: 0, start: 1, short: 2, stop: 3 } as const;

/** Arrays with a value for each band of each group have a group at every multiple of this. */
export const GROUP_STRIDE = 64;
export const BAND_SLOTS = 8 * GROUP_STRIDE;

/** An ics_info: a channel's one long window or eight short ones, in groups that share their side information. */
export class Windows {
  sequence: number = SEQUENCE.long;
  /** 0 for sine, 1 for Kaiser-Bessel-derived. */
  shape = 0;
  count = 1;
  bands: Bands;
  /** How many bands are coded. The higher ones are silent. */
  codedBands = 0;
  groups = 1;
  /** The first window of each group, and then `count`. */
  readonly groupStarts = new Uint8Array(9);

  constructor(private readonly tables: BandTables) {
    this.bands = tables.long;
  }

  read(bits: BitReader): void {
    bits.skip(1);
    this.sequence = bits.read(2);
    this.shape = bits.read(1);
    const isShort = this.sequence === SEQUENCE.short;
    this.count = isShort ? 8 : 1;
    this.bands = isShort ? this.tables.short : this.tables.long;
    this.codedBands = bits.read(isShort ? 4 : 6);
    this.groups = 1;
    for (let window = 1; window < this.count; window++) {
      const joinsGroup = bits.readFlag();
      if (!joinsGroup) this.groupStarts[this.groups++] = window;
    }
    this.groupStarts[this.groups] = this.count;
    const hasPrediction = !isShort && bits.readFlag();
    if (hasPrediction || this.codedBands >= this.bands.offsets.length) throw BAD_PACKET;
  }
}
