// Our ALAC decoder. Packets do not depend on each other. It gives signed samples of the cookie's width.

import { eachPacket, type Codec } from '../../engine/codec';
import { interleaveIntegers } from '../../pcm/planar';
import { BAD_PACKET, BitReader } from '../common/bits';
import { placesFor, type Cookie } from './cookie';
import { ELEMENT, readElementHeader, type ElementHeader } from './element';
import { integrate, restoreSamples, type Predictor } from './predictor';
import { readResiduals } from './rice';

/** An order that means no more than steps from one sample to the next. */
const STEPS_ORDER = 31;

interface ChannelHeader extends Predictor {
  /** The residuals are themselves steps. */
  readonly isIntegrated: boolean;
  /** Scales the cookie's adaptation, in quarters. */
  readonly riceFactor: number;
}

function readChannelHeader(bits: BitReader): ChannelHeader {
  const isIntegrated = bits.read(4) !== 0;
  const shift = bits.read(4);
  const riceFactor = bits.read(3);
  const coefficients = new Int16Array(bits.read(5)).map(() => bits.read(16));
  return { isIntegrated, shift, riceFactor, coefficients };
}

/** From a weighted mean and a difference, to left and right. */
function unmix(first: Int32Array, second: Int32Array, weight: number, shift: number): void {
  for (let at = 0; at < first.length; at++) {
    const difference = second[at]!;
    const right = (first[at]! - (Math.imul(weight, difference) >> shift)) | 0;
    first[at] = right + difference;
    second[at] = right;
  }
}

function readVerbatim(bits: BitReader, width: number, planes: readonly Int32Array[]): void {
  for (let at = 0; at < planes[0]!.length; at++) for (const plane of planes) plane[at] = bits.readSigned(width);
}

function appendLowBits(bits: BitReader, lowBits: number, planes: readonly Int32Array[]): void {
  for (let at = 0; at < planes[0]!.length; at++) {
    for (const plane of planes) plane[at] = (plane[at]! << lowBits) | bits.read(lowBits);
  }
}

function readCompressed(bits: BitReader, cookie: Cookie, header: ElementHeader, planes: readonly Int32Array[]): void {
  const { lowBits, frames } = header;
  // A pair's difference needs one bit more.
  const width = cookie.bits - lowBits + planes.length - 1;
  // An encoder that never compresses may leave the Rice limit at 0.
  if (width < 1 || width > 32 || cookie.rice.maxShift === 0) throw BAD_PACKET;
  const mixShift = bits.read(8);
  const mixWeight = bits.readSigned(8);
  const channels = planes.map(() => readChannelHeader(bits));
  const lowBitsStart = bits.position;
  bits.skip(lowBits * frames * planes.length);
  channels.forEach((channel, index) => {
    const plane = planes[index]!;
    const order = channel.coefficients.length;
    readResiduals(
      bits,
      { ...cookie.rice, adaptation: (cookie.rice.adaptation * channel.riceFactor) >> 2 },
      width,
      plane,
    );
    if (channel.isIntegrated) integrate(plane, width);
    if (order === STEPS_ORDER) integrate(plane, width);
    else if (order > 0) restoreSamples(channel, width, plane);
  });
  if (planes.length === 2 && mixWeight !== 0) unmix(planes[0]!, planes[1]!, mixWeight, mixShift);
  if (lowBits === 0) return;
  const end = bits.position;
  bits.seek(lowBitsStart);
  appendLowBits(bits, lowBits, planes);
  bits.seek(end);
}

export function open(cookie: Cookie): Codec {
  const bits = new BitReader();
  const places = placesFor(cookie.layout);
  const planes = places.map(() => new Int32Array(cookie.packetFrames));
  const sampleBytes = Math.ceil(cookie.bits / 8);

  /** Returns the frames that it put in `planes`. */
  function decode(): number {
    let frames = 0;
    let channel = 0;
    while (channel < places.length) {
      const header = readElementHeader(bits, cookie.packetFrames);
      if (!header || (channel > 0 && header.frames !== frames)) throw BAD_PACKET;
      frames = header.frames;
      const own = places.slice(channel, (channel += header.type === ELEMENT.pair ? 2 : 1));
      if (channel > places.length) throw BAD_PACKET;
      const samples = own.map((place) => planes[place]!.subarray(0, frames));
      if (header.isVerbatim) readVerbatim(bits, cookie.bits, samples);
      else readCompressed(bits, cookie, header, samples);
    }
    // There is no checksum, but damage seldom leaves the end mark in its place. Some old encoders wrote none.
    if (bits.left >= 8 && bits.read(3) !== ELEMENT.end) throw BAD_PACKET;
    return frames;
  }
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        try {
          bits.load(packet);
          const frames = decode();
          interleaveIntegers(planes, frames, sampleBytes, out.newPacket(frames * places.length * sampleBytes));
        } catch (error) {
          if (error !== BAD_PACKET) throw error;
          out.commitPacket(0);
        }
      }
    },
    close: () => undefined,
  };
}
