// An individual_channel_stream: a global gain, the windows, a codebook and a scalefactor for each band, pulses, TNS, and
// the quantised spectrum.

import { BAD_PACKET, type BitReader } from '../common/bits';
import type { BandTables } from './bands';
import { readLines, readScalefactorStep } from './huffman';
import type { Noise } from './noise';
import { readTns, type TnsFilter } from './tns';
import { BAND_SLOTS, GROUP_STRIDE, Windows } from './windows';

/** The codebooks that stand for something other than coded lines. */
export const BOOK = { zero: 0, reserved: 12, noise: 13, invertedIntensity: 14, intensity: 15 } as const;

/** Gains go in quarters of an octave, and a scalefactor of `UNITY` is a gain of 1. */
const UNITY = 100;
const GAINS = Float32Array.from({ length: 256 }, (_, scalefactor) => 2 ** ((scalefactor - UNITY) / 4));
const clampedGain = (quarters: number): number => GAINS[Math.max(0, Math.min(255, UNITY + quarters))]!;

const NONE: readonly never[] = [];

interface Pulse {
  readonly line: number;
  readonly amplitude: number;
}

export class Channel {
  /** Its own, or in a pair that shares them, the first channel's. */
  windows: Windows;
  readonly ownWindows: Windows;
  readonly books = new Uint8Array(BAND_SLOTS);
  readonly gains = new Float32Array(BAND_SLOTS);
  tns: readonly TnsFilter[] = NONE;

  /** `lines` gets the spectrum of each window in turn. */
  constructor(
    tables: BandTables,
    readonly lines: Float32Array,
    private readonly noise: Noise,
  ) {
    this.windows = this.ownWindows = new Windows(tables);
  }

  read(bits: BitReader, sharedWindows?: Windows): void {
    const globalGain = bits.read(8);
    this.windows = sharedWindows ?? this.ownWindows;
    if (!sharedWindows) this.windows.read(bits);
    this.readSections(bits);
    this.readScalefactors(bits, globalGain);
    const pulses = bits.readFlag() ? this.readPulses(bits) : NONE;
    this.tns = bits.readFlag() ? readTns(bits, this.windows) : NONE;
    const hasGainControl = bits.readFlag();
    if (hasGainControl) throw BAD_PACKET;
    this.readSpectrum(bits);
    for (const pulse of pulses) this.addPulse(pulse);
  }

  /** A section is a codebook and a count of bands, in which all ones means that more of the count follows. */
  private readSections(bits: BitReader): void {
    const { groups, count, codedBands } = this.windows;
    const width = count > 1 ? 3 : 5;
    for (let group = 0; group < groups; group++) {
      for (let band = 0; band < codedBands;) {
        const book = bits.read(4);
        let end = band;
        for (let part = (1 << width) - 1; part === (1 << width) - 1; end += part) part = bits.read(width);
        if (book === BOOK.reserved || end > codedBands) throw BAD_PACKET;
        while (band < end) this.books[group * GROUP_STRIDE + band++] = book;
      }
    }
  }

  /** Scalefactors, noise levels and intensity positions are each a step from the last of their kind. */
  private readScalefactors(bits: BitReader, globalGain: number): void {
    const { books, gains, windows } = this;
    let scalefactor = globalGain;
    let noiseLevel = globalGain - 90;
    let position = 0;
    let isFirstNoise = true;
    for (let group = 0; group < windows.groups; group++) {
      for (let slot = group * GROUP_STRIDE, end = slot + windows.codedBands; slot < end; slot++) {
        const book = books[slot]!;
        if (book === BOOK.zero) continue;
        const step = book === BOOK.noise && isFirstNoise ? bits.read(9) - 256 : readScalefactorStep(bits);
        if (book < BOOK.noise) {
          scalefactor += step;
          if (scalefactor >>> 8 !== 0) throw BAD_PACKET;
          gains[slot] = GAINS[scalefactor]!;
        } else if (book === BOOK.noise) {
          gains[slot] = clampedGain((noiseLevel += step));
          isFirstNoise = false;
        } else gains[slot] = clampedGain((position -= step));
      }
    }
  }

  private readPulses(bits: BitReader): Pulse[] {
    const { count, bands } = this.windows;
    const length = bits.read(2) + 1;
    let line = bands.offsets[bits.read(6)] ?? bands.lines;
    const pulses = Array.from({ length }, () => ({ line: (line += bits.read(5)), amplitude: bits.read(4) }));
    if (count > 1 || line >= bands.lines) throw BAD_PACKET;
    return pulses;
  }

  /** Within a group, each band comes for every window before the next band does. */
  private readSpectrum(bits: BitReader): void {
    const { books, gains, lines } = this;
    const { groups, groupStarts, bands, codedBands } = this.windows;
    const { offsets } = bands;
    lines.fill(0);
    for (let group = 0; group < groups; group++) {
      const first = groupStarts[group]! * bands.lines;
      const end = groupStarts[group + 1]! * bands.lines;
      for (let band = 0; band < codedBands; band++) {
        const book = books[group * GROUP_STRIDE + band]!;
        if (book === BOOK.zero || book > BOOK.noise) continue;
        const gain = gains[group * GROUP_STRIDE + band]!;
        for (let at = first; at < end; at += bands.lines) {
          if (book === BOOK.noise) this.noise.fill(gain, lines, at + offsets[band]!, at + offsets[band + 1]!);
          else readLines(bits, book, gain, lines, at + offsets[band]!, at + offsets[band + 1]!);
        }
      }
    }
  }

  /** A pulse adds to a line's quantised magnitude. Pulses are rare, so that is recovered here instead of being kept. */
  private addPulse({ line, amplitude }: Pulse): void {
    const band = this.windows.bands.offsets.findLastIndex((offset) => offset <= line);
    const book = this.books[band]!;
    if (band >= this.windows.codedBands || book === BOOK.zero || book >= BOOK.noise) return;
    const gain = this.gains[band]!;
    const value = this.lines[line]!;
    const quantised = Math.round(Math.abs(value / gain) ** (3 / 4)) + amplitude;
    this.lines[line] = (value > 0 ? gain : -gain) * quantised ** (4 / 3);
  }
}
