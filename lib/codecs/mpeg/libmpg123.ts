import { ENCODING, FLAG, Mpg123 } from '../../../native/mpg123';
import type { Codec, PacketBuffer, Packets } from '../../engine/codec';
import { BLANK_FRAME, freeFormatPrimer, type MpegDecoding } from './decoders';
import { MODE, parseHeader } from './header';

export { version } from '../../../native/mpg123';

/** How many frames from `first`, which is at `at`, have its channel count. */
function countAlike({ data, sizes }: Packets, first: number, at: number): number {
  const isMono = data[at + 3]! >> 6 === MODE.mono;
  let index = first;
  while (index < sizes.length && (data[at + 3]! >> 6 === MODE.mono) === isMono) at += sizes[index++]!;
  return index - first;
}

const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);

/** Two frames of stereo f32. */
const discarded = new Uint8Array(2 * 1152 * 8);

function blankDecoder(flags: number, bits: number): Mpg123 {
  const decoder = new Mpg123(flags, bits === 16 ? ENCODING.s16 : ENCODING.f32);
  // It is fed twice, for a decoder that looks a frame ahead.
  decoder.decode(Buffer.concat([BLANK_FRAME, BLANK_FRAME]), discarded);
  decoder.restart();
  return decoder;
}

export function open({ bits }: MpegDecoding): Codec {
  let decoder: Mpg123 | undefined;
  let isFresh = true;

  /** Decodes frames of one format in one call, up to and including any that fails, and returns how many that was. */
  function decodeAlike(data: Uint8Array, sizes: readonly number[], out: PacketBuffer): number {
    const { frames, channels } = parseHeader(data, 0)!;
    const pcmBytes = (frames * channels * bits) / 8;
    const primer = isFresh ? freeFormatPrimer(data.subarray(0, sizes[0])) : undefined;
    const flags = FLAG.quiet | FLAG.noResync | FLAG.ignoreInfoFrame | (primer ? 0 : FLAG.noReadahead);
    decoder ??= blankDecoder(flags, bits);
    const room = out.reserve((sizes.length + 1) * pcmBytes);
    const made = Math.floor(decoder.decode(primer ? Buffer.concat([primer, data]) : data, room) / pcmBytes);
    const count = Math.min(sizes.length, Math.max(0, made - (primer ? 1 : 0)));
    if (primer) room.copyWithin(0, pcmBytes);
    for (let i = 0; i < count; i++) out.commitPacket(pcmBytes);
    isFresh = count < sizes.length;
    if (!isFresh) return count;
    decoder.restart();
    out.commitPacket(0);
    return count + 1;
  }
  return {
    feed(input, out) {
      for (let first = 0, at = 0; first < input.sizes.length;) {
        const sizes = input.sizes.slice(first, first + countAlike(input, first, at));
        const count = decodeAlike(input.data.subarray(at, at + total(sizes)), sizes, out);
        first += count;
        at += total(sizes.slice(0, count));
      }
    },
    close: () => decoder?.close(),
  };
}
