// Two things that a WAV header cannot be trusted with, and that are judged by the first samples instead.

import { firstWithLowBits } from '../../codecs/pcm/track';
import type { ByteSource } from '../../io/source';
import type { CodecParameters } from '../../stream/track';

/** Fixed amounts, so that a pipe is judged as a file is. Only silence, or what is nearly so, needs more than the first. */
const LOOK_BYTES = [16, 64, 256, 1024, 4096, 16384].map((kibibytes) => kibibytes * 1024);

/** Looks further ahead until `judge` has a verdict. */
async function verdictOn(
  source: ByteSource,
  sizeInBytes: number,
  judge: (audio: Buffer) => boolean | undefined,
): Promise<boolean | undefined> {
  for (const count of LOOK_BYTES) {
    const audio = await source.peek(Math.min(count, sizeInBytes));
    const verdict = judge(audio);
    if (verdict !== undefined || audio.length < count) return verdict;
  }
  return undefined;
}

/** ALSA's recorder puts 24 bits at the low end of 4 bytes, under the sign or a zero. Others put them above a zero. */
function isHighAligned(audio: Buffer, bigEndian: boolean): boolean | undefined {
  let usesLowByte = false;
  for (let at = 0; at + 4 <= audio.length; at += 4) {
    const slot = bigEndian ? audio.readInt32BE(at) : audio.readInt32LE(at);
    if (slot >> 24 !== 0 && slot >> 23 !== -1) return true;
    usesLowByte ||= (slot & 0xff) !== 0;
  }
  return usesLowByte ? false : undefined;
}

/** The parameters of the audio at which the source stands, as its samples show them to be. */
export async function withTrueLayout(
  parameters: CodecParameters,
  source: ByteSource,
  sizeInBytes: number,
): Promise<CodecParameters> {
  const { samples, bits = 0, blockBytes = 0, channels } = parameters;
  const slotBytes = blockBytes / channels;
  if (!samples || bits >= Math.min(8 * slotBytes, 32) || slotBytes === 0) return parameters;
  const { bigEndian, isLowAligned } = samples;
  if (isLowAligned) {
    if (!(await verdictOn(source, sizeInBytes, (audio) => isHighAligned(audio, bigEndian)))) return parameters;
    return withTrueLayout({ ...parameters, samples: { ...samples, isLowAligned: false } }, source, sizeInBytes);
  }
  const usesLowBits = await verdictOn(source, sizeInBytes, (audio) => {
    if (firstWithLowBits(audio, slotBytes, 8 * slotBytes - bits, bigEndian) >= 0) return true;
    return audio.subarray(0, audio.length / 2).some((byte) => byte !== 0) ? false : undefined;
  });
  return usesLowBits ? { ...parameters, bits: 8 * slotBytes } : parameters;
}
