// ITU-T G.711. A code is a sign, a 3-bit segment and a 4-bit step within the segment; each segment doubles the step.
// A-law covers 13 bits and inverts the even bits of the code; µ-law covers 14 bits and inverts them all.

const ULAW_BIAS = 33;
const ULAW_MAX = 0x1fff;

const highestBit = (value: number): number => 31 - Math.clz32(value);

/** Expands a code to a sample of 16 bits. */
export function expandAlaw(code: number): number {
  const bits = code ^ 0x55;
  const segment = (bits >> 4) & 7;
  const middle = ((bits & 15) << 4) + 8;
  const magnitude = segment === 0 ? middle : (middle + 256) << (segment - 1);
  return bits & 0x80 ? magnitude : -magnitude;
}

/** Expands a code to a sample of 16 bits. */
export function expandUlaw(code: number): number {
  const bits = ~code;
  const magnitude = ((((bits & 15) * 2 + ULAW_BIAS) << ((bits >> 4) & 7)) - ULAW_BIAS) * 4;
  return bits & 0x80 ? -magnitude | 0 : magnitude;
}

/** The code for a sample of 13 bits. */
export function compressAlaw(sample: number): number {
  const magnitude = sample < 0 ? ~sample : sample;
  const segment = Math.max(0, highestBit(magnitude) - 4);
  const step = (magnitude >> Math.max(1, segment)) & 15;
  return ((sample < 0 ? 0 : 0x80) | (segment << 4) | step) ^ 0x55;
}

/** The code for a sample of 14 bits. */
export function compressUlaw(sample: number): number {
  const biased = Math.min(Math.abs(sample) + ULAW_BIAS, ULAW_MAX);
  const segment = highestBit(biased) - 5;
  return ~((sample < 0 ? 0x80 : 0) | (segment << 4) | ((biased >> (segment + 1)) & 15)) & 0xff;
}
