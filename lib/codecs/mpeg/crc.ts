// A frame's optional CRC-16. It covers the header's last two bytes and the fields that say how to read the samples.

import { allocationWidths, stereoBound } from './allocation';
import { bitsAt, bodyOffset, HEADER_BYTES, type Header } from './header';
import { maxReach, setReach, sideInfoBytes } from './side-info';

const POLYNOMIAL = 0x8005;

function coveredBits(frame: Uint8Array, header: Header): number {
  if (header.layer === 3) return 8 * sideInfoBytes(header);
  const { channels, layer } = header;
  const bound = stereoBound(header);
  let allocationBits = 0;
  let selectionBits = 0;
  allocationWidths(header).forEach((width, subband) => {
    const allocations = subband < bound ? channels : 1;
    for (let i = 0; i < allocations; i++, allocationBits += width) {
      const isUsed = bitsAt(frame, 8 * bodyOffset(header) + allocationBits, width) !== 0;
      if (isUsed && layer === 2) selectionBits += (2 * channels) / allocations;
    }
  });
  return allocationBits + selectionBits;
}

function extend(crc: number, frame: Uint8Array, fromByte: number, bits: number): number {
  for (let i = 0; i < bits; i++) {
    const bit = ((frame[fromByte + (i >> 3)] ?? 0) >> (7 - (i & 7))) & 1;
    crc = ((crc << 1) & 0xffff) ^ (-((crc >> 15) ^ bit) & POLYNOMIAL);
  }
  return crc;
}

const crcOf = (frame: Uint8Array, header: Header): number =>
  extend(extend(0xffff, frame, 2, 16), frame, bodyOffset(header), coveredBits(frame, header));

export function crcHolds(frame: Buffer, header: Header): boolean {
  return !header.hasCrc || frame.readUInt16BE(HEADER_BYTES) === crcOf(frame, header);
}

export function sealFrame(frame: Buffer, header: Header): void {
  if (header.hasCrc) frame.writeUInt16BE(crcOf(frame, header), HEADER_BYTES);
}

/** A copy that decodes as silence. In layer 3 it still carries the reservoir along, for the frames that follow. */
export function silencedFrame(frame: Buffer, header: Header): Buffer {
  const copy = Buffer.from(frame);
  const from = bodyOffset(header);
  copy.fill(0, from, header.layer === 3 ? from + sideInfoBytes(header) : copy.length);
  if (header.layer === 3) setReach(copy, header, maxReach(header));
  sealFrame(copy, header);
  return copy;
}
