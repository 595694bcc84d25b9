// What a demuxer needs from Vorbis's headers: the shape of the audio, and the length of each packet. That depends on the
// packet's mode, and the modes come last in the setup header, after everything else has been walked over.

import { malformed } from '../../base/errors';
import { checkClaimedShape } from '../../pcm/format';

export const PACKET_TYPE = { identification: 1, comment: 3, setup: 5 } as const;

const IDENTIFICATION_BYTES = 30;
const PREFIX_BYTES = 7;
const CODEBOOK_SYNC = 0x564342;

/**
 * A limit far over what any encoder writes. An ordered codebook can claim millions of values in a few bytes, and
 * libvorbis would allocate them.
 */
const MAX_CODEBOOK_VALUES = 2 ** 21;

export const headerPrefix = (type: number): Buffer => Buffer.from(`${String.fromCharCode(type)}vorbis`, 'latin1');

export interface Identification {
  readonly channels: number;
  readonly rate: number;
  readonly shortBlock: number;
  readonly longBlock: number;
}

/** After the prefix: version 32, channels 8, rate 32, three bitrates, and the two block sizes as powers of two. */
export function parseIdentification(packet: Buffer): Identification {
  if (packet.length < IDENTIFICATION_BYTES || packet.readUInt32LE(7) !== 0)
    throw malformed('the Vorbis header is not valid');
  const [channels, rate] = [packet[11]!, packet.readUInt32LE(12)];
  const [shortBlock, longBlock] = [1 << (packet[28]! & 15), 1 << (packet[28]! >> 4)];
  checkClaimedShape('Vorbis', channels, rate);
  if (shortBlock < 64 || longBlock < shortBlock || longBlock > 8192) {
    throw malformed(`the Vorbis header claims blocks of ${shortBlock} and ${longBlock} frames`);
  }
  return { channels, rate, shortBlock, longBlock };
}

const bitsFor = (value: number): number => 32 - Math.clz32(value);
export const badSetup = (): Error => malformed('the Vorbis setup header is not valid');

/** Least significant bit first. */
class Bits {
  private at = 8 * PREFIX_BYTES;

  constructor(private readonly bytes: Buffer) {}

  skip(count: number): void {
    this.at += count;
    if (this.at > 8 * this.bytes.length) throw badSetup();
  }

  /** Up to 24 bits. */
  read(count: number): number {
    const { bytes, at } = this;
    this.skip(count);
    const i = at >> 3;
    const word =
      (bytes[i] ?? 0) | ((bytes[i + 1] ?? 0) << 8) | ((bytes[i + 2] ?? 0) << 16) | ((bytes[i + 3] ?? 0) << 24);
    return (word >>> (at & 7)) & ((1 << count) - 1);
  }

  /** A count, stored less one, of things that `each` reads. */
  list<Item>(countBits: number, each: () => Item): Item[] {
    return Array.from({ length: this.read(countBits) + 1 }, each);
  }
}

/** Returns how many values a decoder will make of it. */
function skipCodebook(bits: Bits): number {
  if (bits.read(24) !== CODEBOOK_SYNC) throw badSetup();
  const [dimensions, entries] = [bits.read(16), bits.read(24)];
  const isOrdered = bits.read(1);
  const isSparse = !isOrdered && bits.read(1);
  if (isOrdered) {
    bits.skip(5);
    for (let entry = 0; entry < entries;) entry += bits.read(bitsFor(entries - entry));
  } else if (isSparse) {
    for (let entry = 0; entry < entries; entry++) bits.skip(5 * bits.read(1));
  } else bits.skip(5 * entries);
  const lookup = bits.read(4);
  if (lookup === 0) return entries;
  if (lookup > 2 || dimensions === 0) throw badSetup();
  bits.skip(64);
  const valueBits = bits.read(4) + 1;
  let root = Math.floor(entries ** (1 / dimensions)) + 1;
  while (root ** dimensions > entries) root--;
  bits.skip(1 + valueBits * (lookup === 1 ? root : entries * dimensions));
  return entries * dimensions;
}

function skipFloor(bits: Bits): void {
  const type = bits.read(16);
  if (type > 1) throw badSetup();
  if (type === 0) {
    bits.skip(8 + 16 + 16 + 6 + 8);
    return bits.skip(8 * (bits.read(4) + 1));
  }
  const classes = Array.from({ length: bits.read(5) }, () => bits.read(4));
  const dimensions = Array.from({ length: Math.max(-1, ...classes) + 1 }, () => {
    const [count, subclassBits] = [bits.read(3) + 1, bits.read(2)];
    bits.skip((subclassBits > 0 ? 8 : 0) + (8 << subclassBits));
    return count;
  });
  bits.skip(2);
  bits.skip(bits.read(4) * classes.reduce((sum, index) => sum + dimensions[index]!, 0));
}

function skipResidue(bits: Bits): void {
  bits.skip(16 + 24 + 24 + 24);
  const classes = bits.read(6) + 1;
  bits.skip(8);
  const cascades = Array.from({ length: classes }, () => bits.read(3) | (bits.read(5 * bits.read(1)) << 3));
  for (let cascade of cascades) for (; cascade > 0; cascade >>= 1) bits.skip(8 * (cascade & 1));
}

function skipMapping(bits: Bits, channels: number): void {
  bits.skip(16);
  const submaps = bits.read(1) ? bits.read(4) + 1 : 1;
  if (bits.read(1)) bits.skip((bits.read(8) + 1) * 2 * bitsFor(channels - 1));
  bits.skip(2 + (submaps > 1 ? 4 * channels : 0) + 24 * submaps);
}

/** The block size of each mode. */
function parseModes(setup: Buffer, { channels, shortBlock, longBlock }: Identification): number[] {
  if (!setup.subarray(0, PREFIX_BYTES).equals(headerPrefix(PACKET_TYPE.setup))) throw badSetup();
  const bits = new Bits(setup);
  const values = bits.list(8, () => skipCodebook(bits)).reduce((sum, count) => sum + count);
  if (values > MAX_CODEBOOK_VALUES) throw malformed(`the Vorbis setup header claims codebooks of ${values} values`);
  bits.list(6, () => bits.skip(16));
  bits.list(6, () => skipFloor(bits));
  bits.list(6, () => skipResidue(bits));
  bits.list(6, () => skipMapping(bits, channels));
  const modes = bits.list(6, () => {
    const isLong = bits.read(1);
    bits.skip(16 + 16 + 8);
    return isLong ? longBlock : shortBlock;
  });
  if (!bits.read(1)) throw badSetup();
  return modes;
}

/** Blocks overlap by half, so a packet adds the audio from the middle of the block before to the middle of its own. */
export class BlockClock {
  private readonly modes: number[];
  private previousBlock = 0;

  constructor(identification: Identification, setup: Buffer) {
    this.modes = parseModes(setup, identification);
  }

  /** Undefined for a packet that is not audio. */
  framesIn(packet: Uint8Array): number | undefined {
    if (packet.length === 0 || packet[0]! & 1) return undefined;
    const block = this.modes[(packet[0]! >> 1) & ((1 << bitsFor(this.modes.length - 1)) - 1)];
    if (block === undefined) return undefined;
    const frames = this.previousBlock === 0 ? 0 : (this.previousBlock + block) / 4;
    this.previousBlock = block;
    return frames;
  }

  restart(): void {
    this.previousBlock = 0;
  }
}
