// Packed integer samples to and from Int32Array, at their own scale. Typed arrays are taken to be little-endian.

import { sampleBytes, type SampleType } from './format';

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** An unsigned sample is the signed one with its top bit flipped. */
const signFlip = (type: SampleType): number => (type.encoding === 'unsigned' ? 1 << (type.bits - 1) : 0);

function read8(bytes: Uint8Array, out: Int32Array, flip: number, spare: number): void {
  for (let i = 0; i < out.length; i++) out[i] = ((bytes[i]! ^ flip) << spare) >> spare;
}

function read16(view: DataView, little: boolean, out: Int32Array, flip: number, spare: number): void {
  for (let i = 0; i < out.length; i++) out[i] = ((view.getInt16(i * 2, little) ^ flip) << spare) >> spare;
}

function read24(bytes: Uint8Array, little: boolean, out: Int32Array, flip: number, spare: number): void {
  const low = little ? 0 : 2;
  for (let i = 0, at = 0; i < out.length; i++, at += 3) {
    const word = bytes[at + low]! | (bytes[at + 1]! << 8) | (bytes[at + 2 - low]! << 16);
    out[i] = ((word ^ flip) << spare) >> spare;
  }
}

function read32(view: DataView, little: boolean, out: Int32Array, flip: number, spare: number): void {
  for (let i = 0; i < out.length; i++) out[i] = ((view.getInt32(i * 4, little) ^ flip) << spare) >> spare;
}

/** Fills `out` with signed samples. Bits above the type's width are ignored. */
export function readIntegers(type: SampleType, bytes: Uint8Array, out: Int32Array): void {
  const width = sampleBytes(type);
  const flip = signFlip(type);
  const spare = 32 - type.bits;
  if (type.bits === 16 && flip === 0 && !type.bigEndian && bytes.byteOffset % 2 === 0) {
    out.set(new Int16Array(bytes.buffer, bytes.byteOffset, out.length));
  } else if (width === 1) read8(bytes, out, flip, spare);
  else if (width === 2) read16(viewOf(bytes), !type.bigEndian, out, flip, spare);
  else if (width === 3) read24(bytes, !type.bigEndian, out, flip, spare);
  else read32(viewOf(bytes), !type.bigEndian, out, flip, spare);
}

function write8(samples: Int32Array, bias: number, out: Uint8Array): void {
  for (let i = 0; i < samples.length; i++) out[i] = samples[i]! + bias;
}

function write16(samples: Int32Array, bias: number, out: DataView, little: boolean): void {
  for (let i = 0; i < samples.length; i++) out.setInt16(i * 2, samples[i]! + bias, little);
}

function write24(samples: Int32Array, bias: number, out: Uint8Array, little: boolean): void {
  const low = little ? 0 : 2;
  for (let i = 0, at = 0; i < samples.length; i++, at += 3) {
    const word = samples[i]! + bias;
    out[at + low] = word;
    out[at + 1] = word >> 8;
    out[at + 2 - low] = word >> 16;
  }
}

function write32(samples: Int32Array, bias: number, out: DataView, little: boolean): void {
  for (let i = 0; i < samples.length; i++) out.setInt32(i * 4, (samples[i]! + bias) | 0, little);
}

/** Packs signed samples that lie within the type's range. */
export function writeIntegers(type: SampleType, samples: Int32Array, out: Uint8Array): void {
  const width = sampleBytes(type);
  const bias = signFlip(type);
  if (width === 2 && bias === 0 && !type.bigEndian && out.byteOffset % 2 === 0) {
    new Int16Array(out.buffer, out.byteOffset, samples.length).set(samples);
  } else if (width === 1) write8(samples, bias, out);
  else if (width === 2) write16(samples, bias, viewOf(out), !type.bigEndian);
  else if (width === 3) write24(samples, bias, out, !type.bigEndian);
  else write32(samples, bias, viewOf(out), !type.bigEndian);
}

/** Reverses the bytes of each sample, in place. */
export function swapBytes(bytes: Uint8Array, width: number): void {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (width === 2) buffer.swap16();
  else if (width === 4) buffer.swap32();
  else if (width === 8) buffer.swap64();
  else if (width > 1) for (let at = 0; at < bytes.length; at += width) bytes.subarray(at, at + width).reverse();
}
