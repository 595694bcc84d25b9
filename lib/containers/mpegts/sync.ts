// Tells an MPEG transport stream, which has no magic number, by a chain of its packets.

import type { Probe, StartTest } from '../common/recognition';

const SYNC_BYTE = 0x47;
const PACKET_BYTES = 188;

/** Blu-ray puts a time before each packet, and some receivers error correction after it. */
const STRIDES = [PACKET_BYTES, 192, 204];

const CHAIN_LENGTH = 4;

/**
 * A header has a sync byte, and two bits that say what the packet holds, which are never both 0. It also has a count,
 * so headers that are all alike are a steady tone in PCM.
 */
function isChain(bytes: Buffer, at: number, stride: number): boolean {
  if (at + (CHAIN_LENGTH - 1) * stride + 4 > bytes.length || bytes[at] !== SYNC_BYTE) return false;
  const headers = Array.from({ length: CHAIN_LENGTH }, (_, index) => bytes.readUInt32BE(at + index * stride));
  return headers.every((header) => header >>> 24 === SYNC_BYTE && header & 0x30) && new Set(headers).size > 1;
}

export const startsFirmly: StartTest = async (peek) =>
  isChain(await peek(CHAIN_LENGTH * PACKET_BYTES), 0, PACKET_BYTES);

/** A capture may begin within a packet. */
export const probe: Probe = (head) =>
  STRIDES.some((stride) => head.subarray(0, stride).some((_, at) => isChain(head, at, stride)));
