// PCM as containers store it: in either byte order, and perhaps in slots that are wider than its samples.

import { malformed, unsupported } from '../../base/errors';
import { clockTime } from '../../base/text';
import { ByteBuffer } from '../../io/byte-buffer';
import { layoutOf } from '../../pcm/channels';
import { Converter, planConversion } from '../../pcm/converter';
import { isInteger, sampleBytes, type PcmFormat } from '../../pcm/format';
import { swapBytes } from '../../pcm/integers';
import type { DamageReport } from '../../stream/damage';
import type { CodecParameters, TrackCodec, Unpacker } from '../../stream/track';

/** The library's floats are little-endian. */
function swapping(format: PcmFormat): Unpacker {
  const unpack = (frames: Buffer): Buffer => {
    swapBytes(frames, sampleBytes(format));
    return frames;
  };
  return { format, unpack };
}

/** Keeps the bytes of `format` from each slot, from its high end or its low. */
function fromSlots(format: PcmFormat, slotBytes: number, isLowAligned: boolean): Unpacker {
  const keptBytes = sampleBytes(format);
  const first = isLowAligned === format.bigEndian ? slotBytes - keptBytes : 0;

  function unpack(slots: Buffer): Buffer {
    const samples = slots.length / slotBytes;
    for (let sample = 0; keptBytes < slotBytes && sample < samples; sample++) {
      for (let i = 0; i < keptBytes; i++) slots[sample * keptBytes + i] = slots[sample * slotBytes + first + i]!;
    }
    return slots.subarray(0, samples * keptBytes);
  }
  return { format, unpack };
}

/** The index of the first sample that is not 0 in its `unusedBits` low bits, or -1. */
export function firstWithLowBits(slots: Buffer, slotBytes: number, unusedBits: number, bigEndian: boolean): number {
  for (let at = 0; at + slotBytes <= slots.length; at += slotBytes) {
    for (let i = 0; 8 * i < unusedBits; i++) {
      const mask = (1 << Math.min(8, unusedBits - 8 * i)) - 1;
      if (slots[at + (bigEndian ? slotBytes - 1 - i : i)]! & mask) return at / slotBytes;
    }
  }
  return -1;
}

/** Narrows whole slots to the bits that the header says are in use, and reports it if that loses any. */
function narrowing(wide: Unpacker, format: PcmFormat, damage: DamageReport): Unpacker {
  const { bits, bigEndian } = wide.format;
  const converter = new Converter(planConversion(wide.format, format));
  const out = new ByteBuffer();
  let isExact = true;

  function unpack(slots: Buffer, position: number): Uint8Array {
    const samples = wide.unpack(slots, position) as Buffer;
    const index = isExact ? firstWithLowBits(samples, bits / 8, bits - format.bits, bigEndian) : -1;
    if (index >= 0) {
      const time = clockTime((position + Math.floor(index / format.channels)) / format.rate);
      const fault = `from ${time} the samples use more than the ${format.bits} bits that the header states`;
      damage.add(`${fault}, and were rounded; a decoder's -o s${bits} keeps them`);
      isExact = false;
    }
    out.clear();
    converter.push(samples, out);
    return out.bytes;
  }
  return { format, unpack };
}

/** Puts the samples of each frame in WAV's order, in place, before they are unpacked. */
function reordering(inner: Unpacker, places: readonly number[], slotBytes: number): Unpacker {
  const frame = new Uint8Array(places.length * slotBytes);
  const targets = Array.from(frame, (_, at) => places[Math.floor(at / slotBytes)]! * slotBytes + (at % slotBytes));

  function unpack(frames: Buffer, position: number): Uint8Array {
    for (let start = 0; start + frame.length <= frames.length; start += frame.length) {
      for (let at = 0; at < frame.length; at++) frame[targets[at]!] = frames[start + at]!;
      frames.set(frame, start);
    }
    return inner.unpack(frames, position);
  }
  return { format: inner.format, unpack };
}

export function openTrack(parameters: CodecParameters): TrackCodec {
  const { rate, channels, channelMask, channelPlaces, bits = 0, blockBytes, samples } = parameters;
  const { encoding, bigEndian, isLowAligned = false } = samples!;
  const slotBytes = blockBytes ? blockBytes / channels : Math.ceil(bits / 8);
  if (encoding === 'float' && bits !== 32 && bits !== 64) throw unsupported(`${bits}-bit floats are not supported`);
  const type = { encoding, bits: encoding === 'float' ? bits : Math.min(bits, 32), bigEndian };
  const isSlotted = isInteger(type) && Number.isInteger(slotBytes) && slotBytes <= 8 && 8 * slotBytes > type.bits;
  if (bits < 1 || !(isSlotted || 8 * slotBytes === type.bits)) {
    throw malformed(`the header claims samples of ${bits} bits in ${slotBytes} bytes`);
  }
  const stored = { ...type, bigEndian: bigEndian && isInteger(type), ...layoutOf(channels, channelMask ?? 0), rate };
  const format: PcmFormat = isSlotted ? { ...stored, encoding: 'signed' } : stored;
  const block = { sizeInBytes: slotBytes * channels, frames: 1 };

  function unpackerFor(output: PcmFormat, damage: DamageReport): Unpacker {
    if (encoding === 'float' && bigEndian) return swapping(format);
    if (!isSlotted || isLowAligned) return fromSlots(format, slotBytes, true);
    // Low bits that are said to be unused may not be. They are kept, unless the output is to have the stated width.
    const wide = fromSlots({ ...stored, bits: Math.min(8 * slotBytes, 32) }, slotBytes, false);
    return output.bits === format.bits && format.bits < wide.format.bits ? narrowing(wide, format, damage) : wide;
  }
  return {
    format,
    block,
    framesIn: (packet) => Math.floor(packet.length / block.sizeInBytes),
    decoder(output, { damage }) {
      const plain = unpackerFor(output, damage);
      const isReordered = channelPlaces?.some((place, channel) => place !== channel);
      return isReordered ? reordering(plain, channelPlaces!, slotBytes) : plain;
    },
  };
}
