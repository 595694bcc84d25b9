// Tells AAC in LATM, as television broadcasts it, by a chain of its frames. Each begins with a sync word of 11 bits and
// the size of the rest in 13.

import type { Probe, StartTest } from '../common/recognition';

const SYNC_WORD = 0x2b7;
const HEADER_BYTES = 3;
const MAX_SIZE = 0x1fff;

/** The sync word is short, and a steady tone in PCM repeats whatever it holds. */
const CHAIN_LENGTH = 8;

/** Undefined where the bytes end before the chain does. */
function startsChain(bytes: Buffer, at: number): boolean | undefined {
  const openings = new Set<string>();
  for (let count = 0; count < CHAIN_LENGTH; count++) {
    if (at + HEADER_BYTES > bytes.length) return undefined;
    const header = bytes.readUIntBE(at, HEADER_BYTES);
    if (header >> 13 !== SYNC_WORD || (header & MAX_SIZE) === 0) return false;
    openings.add(bytes.toString('hex', at, at + HEADER_BYTES + 1));
    at += HEADER_BYTES + (header & MAX_SIZE);
  }
  return openings.size > 1;
}

export const startsFirmly: StartTest = async (peek) => {
  for (let count = HEADER_BYTES; ; count *= 2) {
    const bytes = await peek(count);
    const verdict = startsChain(bytes, 0);
    if (verdict !== undefined || bytes.length < count) return verdict === true;
  }
};

/** A capture may begin within a frame. */
export const probe: Probe = (head) =>
  head.subarray(0, MAX_SIZE).some((byte, at) => byte === SYNC_WORD >> 3 && startsChain(head, at));
