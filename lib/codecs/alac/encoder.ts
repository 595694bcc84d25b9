// Our ALAC encoder. It is fed signed samples of the cookie's width, a packet's worth at a time, and gives a packet for each.

import { eachPacket, type Codec } from '../../engine/codec';
import { signed, sampleBytes } from '../../pcm/format';
import { readIntegers } from '../../pcm/integers';
import { BitWriter } from '../common/bits';
import { chooseMixWeight, choosePredictor, MIX_SHIFT } from './analysis';
import { maxPacketBytes, placesFor, type Cookie } from './cookie';
import { ELEMENT, writeElementHeader } from './element';
import { findResiduals } from './predictor';
import { writeResiduals } from './rice';

const { single, pair, lfe } = ELEMENT;

/** By channel count. */
// prettier-ignore
const ELEMENTS: readonly (readonly number[])[] = [
  [], [single], [pair], [single, pair], [single, pair, single], [single, pair, pair], [single, pair, pair, lfe],
  [single, pair, pair, single, lfe], [single, pair, pair, pair, lfe],
];

/** Leaves the cookie's adaptation as it is. */
const RICE_FACTOR = 4;

/** Compressing can at worst take under this many times the room of the samples as they are. */
const WORST_EXPANSION = 4;

function mix(left: Int32Array, right: Int32Array, weight: number): void {
  for (let at = 0; at < left.length; at++) {
    const difference = left[at]! - right[at]!;
    left[at] = right[at]! + ((weight * difference) >> MIX_SHIFT);
    right[at] = difference;
  }
}

class AlacEncoder {
  private readonly places: readonly number[];
  private readonly buffer: Int32Array;
  /** The packet's frames, interleaved. */
  private samples: Int32Array;
  private readonly planes: readonly Int32Array[];
  private readonly residuals: Int32Array;

  constructor(private readonly cookie: Cookie) {
    this.places = placesFor(cookie.layout);
    this.samples = this.buffer = new Int32Array(cookie.packetFrames * this.places.length);
    this.planes = [0, 1].map(() => new Int32Array(cookie.packetFrames));
    this.residuals = new Int32Array(cookie.packetFrames);
  }

  encode(pcm: Uint8Array, bits: BitWriter): void {
    const { packetFrames, bits: width } = this.cookie;
    this.samples = this.buffer.subarray(0, pcm.length / sampleBytes(signed(width)));
    readIntegers(signed(width), pcm, this.samples);
    const frames = this.samples.length / this.places.length;
    // Over 20 bits, the predictor's sums would overflow.
    const lowBits = width > 20 ? width - 16 : 0;
    let channel = 0;
    ELEMENTS[this.places.length]!.forEach((type, index, all) => {
      const places = this.places.slice(channel, (channel += type === pair ? 2 : 1));
      const tag = all.slice(0, index).filter((other) => other === type).length;
      const start = bits.position;
      writeElementHeader(bits, { type, frames, lowBits, isVerbatim: false }, tag, packetFrames);
      const verbatimEnd = bits.position + frames * places.length * width;
      if (this.writeCompressed(bits, places, frames, lowBits) && bits.position < verbatimEnd) return;
      bits.position = start;
      writeElementHeader(bits, { type, frames, lowBits: 0, isVerbatim: true }, tag, packetFrames);
      this.writeLowBits(bits, places, width);
    });
    bits.write(3, ELEMENT.end);
  }

  private writeLowBits(bits: BitWriter, places: readonly number[], count: number): void {
    const { samples } = this;
    for (let at = 0; at < samples.length; at += this.places.length) {
      for (const place of places) bits.write(count, samples[at + place]!);
    }
  }

  private takeHighBits(place: number, lowBits: number, plane: Int32Array): Int32Array {
    const { samples } = this;
    const step = this.places.length;
    for (let frame = 0; frame < plane.length; frame++) plane[frame] = samples[frame * step + place]! >> lowBits;
    return plane;
  }

  private writeCompressed(bits: BitWriter, places: readonly number[], frames: number, lowBits: number): boolean {
    const width = this.cookie.bits - lowBits + places.length - 1;
    const planes = places.map((place, index) =>
      this.takeHighBits(place, lowBits, this.planes[index]!.subarray(0, frames)),
    );
    const weight = planes.length === 2 ? chooseMixWeight(planes[0]!, planes[1]!) : 0;
    if (weight > 0) mix(planes[0]!, planes[1]!, weight);
    bits.write(8, planes.length === 2 ? MIX_SHIFT : 0);
    bits.write(8, weight);
    const predictors = planes.map(choosePredictor);
    for (const { coefficients, shift } of predictors) {
      bits.write(8, shift);
      bits.write(3, RICE_FACTOR);
      bits.write(5, coefficients.length);
      for (const coefficient of coefficients) bits.write(16, coefficient);
    }
    if (lowBits > 0) this.writeLowBits(bits, places, lowBits);
    const residuals = this.residuals.subarray(0, frames);
    return predictors.every((predictor, index) => {
      findResiduals(predictor, width, planes[index]!, residuals);
      return writeResiduals(bits, this.cookie.rice, width, residuals);
    });
  }
}

export function open(cookie: Cookie): Codec {
  const encoder = new AlacEncoder(cookie);
  const room = new Uint8Array(WORST_EXPANSION * maxPacketBytes(cookie));
  return {
    feed(input, out) {
      for (const pcm of eachPacket(input)) {
        const bits = new BitWriter(room);
        encoder.encode(pcm, bits);
        out.addPacket(bits.finish());
      }
    },
    close: () => undefined,
  };
}
