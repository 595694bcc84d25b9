// WAV's two common kinds of 4-bit ADPCM. Each block begins with the whole state of the decoder, so blocks stand alone.

import { malformed } from '../../base/errors';
import { ByteBuffer } from '../../io/byte-buffer';
import { layoutOf } from '../../pcm/channels';
import { S16 } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';

const clamp = (value: number, lowest: number, highest: number): number => Math.max(lowest, Math.min(highest, value));

interface Kind {
  readonly name: string;
  /** The frames in a block of this size, or 0 if it is too short to hold any. */
  framesIn(blockBytes: number): number;
  /** Fills one channel of the interleaved `out`. */
  decode(block: Buffer, channel: number, out: Int16Array): void;
}

// prettier-ignore
const IMA_STEPS = [
  7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118,
  130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060,
  1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484,
  7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
];
const IMA_INDEX_MOVES = [-1, -1, -1, -1, 2, 4, 6, 8];

/** The channels take turns at 4 bytes: first a sample and a step index, then eight codes at a time, low nibble first. */
function ima(channels: number): Kind {
  return {
    name: 'IMA ADPCM',
    framesIn: (size) => Math.max(0, 1 + 8 * (Math.floor(size / (4 * channels)) - 1)),
    decode(block, channel, out) {
      let sample = (out[channel] = block.readInt16LE(4 * channel));
      let index = Math.min(block[4 * channel + 2]!, IMA_STEPS.length - 1);
      for (let n = 0, at = channels + channel; at < out.length; n++, at += channels) {
        const code = block[4 * (((n >> 3) + 1) * channels + channel) + ((n >> 1) & 3)]! >> (4 * (n & 1));
        const step = IMA_STEPS[index]!;
        const change = (step >> 3) + (code & 4 ? step : 0) + (code & 2 ? step >> 1 : 0) + (code & 1 ? step >> 2 : 0);
        out[at] = sample = clamp(code & 8 ? sample - change : sample + change, -32768, 32767);
        index = clamp(index + IMA_INDEX_MOVES[code & 7]!, 0, IMA_STEPS.length - 1);
      }
    },
  };
}

const MS_STEP_FACTORS = [230, 230, 230, 230, 307, 409, 512, 614, 768, 614, 512, 409, 307, 230, 230, 230];
const MS_USUAL_PREDICTORS = [256, 0, 512, -256, 0, 0, 192, 64, 240, 0, 460, -208, 392, -232];

/** Keeps the step's arithmetic within 32 bits; no real stream comes near it. */
const MS_MAX_STEP = 2 ** 21;

/**
 * A block opens with each channel's predictor number, then its step, its second sample and its first. Codes follow,
 * high nibble first. `predictorTable` is the end of the format chunk: a count, and pairs of weights.
 */
function microsoft(channels: number, predictorTable: Buffer): Kind {
  const weights = [...MS_USUAL_PREDICTORS];
  for (let i = 0; i < 512 && 4 + 2 * i <= predictorTable.length; i++)
    weights[i] = predictorTable.readInt16LE(2 + 2 * i);
  return {
    name: 'MS ADPCM',
    framesIn: (size) => (size < 7 * channels ? 0 : 2 + Math.floor(((size - 7 * channels) * 2) / channels)),
    decode(block, channel, out) {
      const predictor = 2 * block[channel]! + 1 < weights.length ? 2 * block[channel]! : 0;
      let step = block.readInt16LE(channels + 2 * channel);
      out[channels + channel] = block.readInt16LE(3 * channels + 2 * channel);
      out[channel] = block.readInt16LE(5 * channels + 2 * channel);
      for (let at = 2 * channels + channel; at < out.length; at += channels) {
        const n = at - 2 * channels;
        const code = (block[7 * channels + (n >> 1)]! >> (n & 1 ? 0 : 4)) & 15;
        const predicted = out[at - channels]! * weights[predictor]! + out[at - 2 * channels]! * weights[predictor + 1]!;
        out[at] = clamp((predicted >> 8) + ((code << 28) >> 28) * step, -32768, 32767);
        step = clamp((step * MS_STEP_FACTORS[code]!) >> 8, 16, MS_MAX_STEP);
      }
    },
  };
}

export function openTrack({ codec, rate, channels, channelMask, blockBytes = 0, setup }: CodecParameters): TrackCodec {
  const kind = codec === 'imaAdpcm' ? ima(channels) : microsoft(channels, setup?.[0] ?? Buffer.alloc(0));
  const format = { ...S16, ...layoutOf(channels, channelMask ?? 0), rate };
  const frames = kind.framesIn(blockBytes);
  if (frames < 2) throw malformed(`the header claims ${kind.name} blocks of ${blockBytes} bytes`);
  const out = new ByteBuffer();

  function unpack(blocks: Buffer): Uint8Array {
    out.clear();
    for (let at = 0; at < blocks.length; at += blockBytes) {
      const block = blocks.subarray(at, at + blockBytes);
      const room = out.extend(kind.framesIn(block.length) * channels * 2);
      const samples = new Int16Array(room.buffer, room.byteOffset, room.length / 2);
      for (let channel = 0; room.length > 0 && channel < channels; channel++) kind.decode(block, channel, samples);
    }
    return out.bytes;
  }
  return {
    format,
    block: { sizeInBytes: blockBytes, frames },
    framesIn: ({ length }) => Math.floor(length / blockBytes) * frames + kind.framesIn(length % blockBytes),
    decoder: () => ({ format, unpack }),
  };
}
