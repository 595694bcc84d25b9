// A packet of AAC-LC is a raw_data_block: a list of elements, each after three bits that give its type.

import { BAD_PACKET, BitReader } from '../common/bits';
import { bandTables } from './bands';
import { Channel } from './channel';
import { corePacketFrames, rateIndexOf, type AacConfig } from './config';
import { Noise } from './noise';
import { readPair } from './pair';
import { ELEMENT, readProgram, skipFill, type Program } from './program';

/** The types of a fill element's payload that are SBR, without and with a CRC. */
const SBR_PAYLOADS = [13, 14];

export class PacketReader {
  /** The latest audio element's one or two channels. */
  readonly channels: readonly [Channel, Channel];
  /** The latest audio element's tag. */
  tag = 0;
  /** What this packet has shown so far. */
  hasSbr = false;
  program: Program | undefined;
  private readonly bits = new BitReader();
  private readonly noise = new Noise();

  /** `spectra` is where the two channels' lines go, if that matters. */
  constructor(config: AacConfig, spectra = [0, 1].map((): Float32Array => new Float32Array(corePacketFrames(config)))) {
    const tables = bandTables(rateIndexOf(config.rate), corePacketFrames(config));
    this.channels = [new Channel(tables, spectra[0]!, this.noise), new Channel(tables, spectra[1]!, this.noise)];
  }

  begin(packet: Uint8Array): void {
    this.bits.load(packet);
    this.hasSbr = false;
    this.program = undefined;
  }

  /** Reads up to the next audio element or the end, and returns its type. Throws `BAD_PACKET`. */
  next(): number {
    const { bits, channels } = this;
    for (;;) {
      const type = bits.read(3);
      if (type === ELEMENT.end) return type;
      if (type === ELEMENT.coupling) throw BAD_PACKET;
      if (type === ELEMENT.fill) this.hasSbr = SBR_PAYLOADS.includes(skipFill(bits)) || this.hasSbr;
      else if (type === ELEMENT.data) this.skipData();
      else if (type === ELEMENT.program) this.program = readProgram(bits);
      else {
        this.tag = bits.read(4);
        if (type === ELEMENT.pair) readPair(bits, channels[0], channels[1]);
        else channels[0].read(bits);
        return type;
      }
    }
  }

  private skipData(): void {
    const { bits } = this;
    bits.skip(4);
    const isAligned = bits.readFlag();
    let sizeInBytes = bits.read(8);
    if (sizeInBytes === 255) sizeInBytes += bits.read(8);
    if (isAligned) bits.alignToByte();
    bits.skip(8 * sizeInBytes);
  }
}
