// Formats that we lack and that have no magic number, told by a chain of frames so that they can be refused by name.

const CHAIN_LENGTH = 4;

/** The size of the frame that begins at `at`, or 0. */
type FrameSize = (bytes: Buffer, at: number) => number;

const HEADER_BYTES = 6;

/** A sync byte, and two bits that say what the packet holds, which are never both 0. */
const transportSize: FrameSize = (bytes, at) => (bytes[at] === 0x47 && bytes[at + 3]! & 0x30 ? 188 : 0);

const CHAINS: Record<string, FrameSize> = {
  'an MPEG transport stream': transportSize,
};

/** The name of the format whose frames open `head`. */
export function foreignChain(head: Buffer): string | undefined {
  return Object.keys(CHAINS).find((name) => {
    for (let count = 0, at = 0; count < CHAIN_LENGTH; count++) {
      const size = at + HEADER_BYTES <= head.length ? CHAINS[name]!(head, at) : 0;
      if (size === 0) return false;
      at += size;
    }
    return true;
  });
}
