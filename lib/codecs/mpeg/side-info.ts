// Layer 3's side information. A frame's main data does not lie in the frame alone: it begins some bytes back, in the
// room that earlier frames left over, which is called the bit reservoir.

import { bitsAt, bodyOffset, type Header } from './header';

export const BLOCK = { long: 0, start: 1, short: 2, stop: 3 } as const;

const MAX_BIG_VALUES = 288;

export function sideInfoBytes({ version, channels }: Header): number {
  return version === 1 ? (channels === 1 ? 17 : 32) : channels === 1 ? 9 : 17;
}

export const mainDataOffset = (header: Header): number => bodyOffset(header) + sideInfoBytes(header);

const reachBits = (header: Header): number => (header.version === 1 ? 9 : 8);

export const maxReach = (header: Header): number => (1 << reachBits(header)) - 1;

/** How many bytes back the main data begins. Layers 1 and 2 have no reservoir. */
export function reachOf(frame: Uint8Array, header: Header): number {
  return header.layer === 3 ? bitsAt(frame, 8 * bodyOffset(header), reachBits(header)) : 0;
}

export function setReach(frame: Buffer, header: Header, reach: number): void {
  const spare = 16 - reachBits(header);
  const at = bodyOffset(header);
  frame.writeUInt16BE((reach << spare) | (frame.readUInt16BE(at) & ((1 << spare) - 1)), at);
}

/** One channel of one granule of 576 frames. */
export interface Granule {
  /** Where its fields begin in the frame. */
  readonly bitOffset: number;
  /** The size of its main data. */
  readonly sizeInBits: number;
  readonly blockType: number;
  readonly isValid: boolean;
}

/** By granule, then by channel. Each has: size 12, big values 9, gain 8, scalefactor lengths 4 or 9, a switch, a type 2. */
export function granulesOf(frame: Uint8Array, header: Header): Granule[] {
  const { channels } = header;
  const isV1 = header.version === 1;
  const first = 8 * bodyOffset(header) + (isV1 ? (channels === 1 ? 18 : 20) : 8 + channels);
  return Array.from({ length: (isV1 ? 2 : 1) * channels }, (_, index) => {
    const bitOffset = first + index * (isV1 ? 59 : 63);
    const switchAt = bitOffset + (isV1 ? 33 : 38);
    const switches = bitsAt(frame, switchAt, 1) === 1;
    const blockType = switches ? bitsAt(frame, switchAt + 1, 2) : BLOCK.long;
    const isValid = bitsAt(frame, bitOffset + 12, 9) <= MAX_BIG_VALUES && !(switches && blockType === BLOCK.long);
    return { bitOffset, sizeInBits: bitsAt(frame, bitOffset, 12), blockType, isValid };
  });
}

export const mainDataBytes = (granules: readonly Granule[]): number =>
  Math.ceil(granules.reduce((sum, { sizeInBits }) => sum + sizeInBits, 0) / 8);

/** Whether the side information could be true. Few runs of random bytes pass. */
export function isPlausible(frame: Uint8Array, header: Header): boolean {
  if (header.layer !== 3) return true;
  const granules = granulesOf(frame, header);
  const room = reachOf(frame, header) + header.sizeInBytes - mainDataOffset(header);
  return granules.every(({ isValid }) => isValid) && mainDataBytes(granules) <= room;
}
