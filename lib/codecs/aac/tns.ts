// Temporal noise shaping: all-pole filters that run along the spectrum, each over a range of bands.

import { BAD_PACKET, type BitReader } from '../common/bits';
import type { Windows } from './windows';

const MAX_ORDER = 20;

export interface TnsFilter {
  /** Its first line, and the step to the next: 1 or -1. */
  readonly start: number;
  readonly step: number;
  readonly length: number;
  readonly coefficients: readonly number[];
}

/** Reads reflection coefficients, which are quantised arcsines, and turns them into those of a direct-form filter. */
function readCoefficients(bits: BitReader, order: number, resolution: number): number[] {
  const width = resolution - bits.read(1);
  const coefficients: number[] = [];
  for (let known = 0; known < order; known++) {
    const quantised = bits.readSigned(width);
    const reflection = Math.sin((Math.PI * quantised) / ((1 << resolution) + (quantised < 0 ? 1 : -1)));
    for (let low = 0, high = known - 1; low <= high; low++, high--) {
      const raised = coefficients[high]! + reflection * coefficients[low]!;
      coefficients[low]! += reflection * coefficients[high]!;
      coefficients[high] = raised;
    }
    coefficients.push(reflection);
  }
  return coefficients;
}

export function readTns(bits: BitReader, { count, bands, codedBands }: Windows): TnsFilter[] {
  const filters: TnsFilter[] = [];
  const isShort = count > 1;
  const limit = Math.min(bands.tnsLimit, codedBands);
  for (let window = 0; window < count; window++) {
    const filterCount = bits.read(isShort ? 1 : 2);
    const resolution = filterCount > 0 ? 3 + bits.read(1) : 0;
    let bottom = bands.offsets.length - 1;
    for (let filter = 0; filter < filterCount; filter++) {
      const to = window * bands.lines + bands.offsets[Math.min(bottom, limit)]!;
      bottom = Math.max(0, bottom - bits.read(isShort ? 4 : 6));
      const from = window * bands.lines + bands.offsets[Math.min(bottom, limit)]!;
      const order = bits.read(isShort ? 3 : 5);
      if (order > MAX_ORDER) throw BAD_PACKET;
      if (order === 0) continue;
      const descends = bits.readFlag();
      const coefficients = readCoefficients(bits, order, resolution);
      filters.push({ start: descends ? to - 1 : from, step: descends ? -1 : 1, length: to - from, coefficients });
    }
  }
  return filters;
}

export function applyTns({ start, step, length, coefficients }: TnsFilter, lines: Float32Array): void {
  for (let done = 0, at = start; done < length; done++, at += step) {
    let line = lines[at]!;
    // The nearest line comes last, since it is the one that has only just been computed.
    for (let back = Math.min(done, coefficients.length); back > 0; back--) {
      line -= coefficients[back - 1]! * lines[at - back * step]!;
    }
    lines[at] = line;
  }
}
