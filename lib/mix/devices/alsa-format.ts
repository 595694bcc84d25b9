// Settles on the format of an ALSA PCM. This runs on a driver thread.

import type { Pcm } from '../../../native/alsa';
import { ALAW, F32, F64, isInteger, S16, sameSampleType, signed, U8, ULAW } from '../../pcm/format';
import type { PcmFormat, SampleType } from '../../pcm/format';

/** The 24 bits are at the low end of 32, which no format of ours describes. Ours has them at the top. */
export const PADDED_24 = 'S24_LE';

/** Each with the bits that it holds. Among those that hold enough, the earlier is better. */
const SAMPLE_TYPES: readonly (readonly [alsaName: string, type: SampleType, bits: number])[] = [
  ['S16_LE', S16, 16],
  ['S32_LE', signed(32), 32],
  ['S24_3LE', signed(24), 24],
  [PADDED_24, signed(32), 24],
  ['FLOAT_LE', F32, 24],
  ['FLOAT64_LE', F64, 32],
  ['S16_BE', signed(16, true), 16],
  ['S32_BE', signed(32, true), 32],
  ['S24_3BE', signed(24, true), 24],
  ['U16_LE', { ...S16, encoding: 'unsigned' }, 16],
  ['MU_LAW', ULAW, 14],
  ['A_LAW', ALAW, 13],
  ['U8', U8, 8],
  ['S8', signed(8), 8],
];

/** The wanted format if the PCM has it; else the sample type that loses least, and the nearest channels and rate. */
export function settleFormat(pcm: Pcm, wanted: PcmFormat): { format: PcmFormat; alsaName: string } {
  const neededBits = isInteger(wanted) || wanted.encoding === 'float' ? Math.min(wanted.bits, 32) : 16;
  const loss = ([name, type, bits]: (typeof SAMPLE_TYPES)[number]): number =>
    sameSampleType(type, wanted) && name !== PADDED_24 ? -1 : Math.max(0, neededBits - bits);
  pcm.beginSetup();
  const chosen = SAMPLE_TYPES.toSorted((a, b) => loss(a) - loss(b)).find(([name]) => pcm.tryFormat(name));
  if (!chosen) throw new Error('it takes no sample format that we have');
  const channels = pcm.channelsNear(wanted.channels);
  return { format: { ...chosen[1], channels, rate: pcm.rateNear(wanted.rate) }, alsaName: chosen[0] };
}

/** Moves 32-bit samples down by so many bits or, if that is negative, up. */
export function shiftSamples(bytes: Uint8Array, bits: 8 | -8): void {
  const samples = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  for (let i = 0; i < samples.length; i++) samples[i] = bits > 0 ? samples[i]! >> bits : samples[i]! << -bits;
}
