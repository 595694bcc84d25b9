// Our AAC-LC decoder. But for substituted noise, a packet's audio depends only on it and the one before.

import { unsupported } from '../../base/errors';
import { eachPacket, type Codec, type PacketBuffer, type Packets } from '../../engine/codec';
import { interleaveFloats } from '../../pcm/planar';
import { Instances } from '../../wasm/instances';
import { BAD_PACKET } from '../common/bits';
import type { AacDecoding } from './backends';
import { channelMapOf, corePacketFrames } from './config';
import { FilterBank } from './filter-bank';
import { PacketReader } from './packet';
import { channelsIn, ELEMENT, elementsOf } from './program';
import { applyTns } from './tns';

const banksFor = (frames: number): Instances<FilterBank> =>
  new Instances(() => Promise.resolve(new FilterBank(frames)));

const BANKS: Record<number, Instances<FilterBank>> = { 960: banksFor(960), 1024: banksFor(1024) };

const keyOf = (type: number, tag: number): number => 16 * type + tag;

class AacDecoder {
  private readonly reader: PacketReader;
  /** For each channel in the stream's order, its place in WAV order. The filter bank goes by the latter. */
  private readonly places: readonly number[];
  /** The first channel of each element that the program lists. Others are taken in the order that they come. */
  private readonly firstChannels = new Map<number, number>();
  private readonly planes: readonly Float32Array[];
  private readonly isDecoded: boolean[];
  private lastHadSbr = false;

  constructor(
    private readonly bank: FilterBank,
    private readonly settings: AacDecoding,
  ) {
    const { config } = settings;
    this.reader = new PacketReader(config, bank.spectra);
    this.places = channelMapOf(config).places;
    this.planes = this.places.map((_, place) => bank.planes[place]!.subarray(0, corePacketFrames(config)));
    this.isDecoded = this.places.map(() => false);
    const elements = config.program ? elementsOf(config.program) : [];
    elements.forEach(({ type, tag }, index) => {
      this.firstChannels.set(keyOf(type, tag), channelsIn(elements.slice(0, index)));
    });
    this.resetUndecoded();
  }

  feed(input: Packets, out: PacketBuffer): void {
    const { planes, settings } = this;
    const sizeInBytes = (planes.length * planes[0]!.length * settings.format.bits) / 8;
    for (const packet of eachPacket(input)) {
      const channels = this.decode(packet);
      this.resetUndecoded();
      if (channels === 0) out.commitPacket(0);
      else {
        // Broadcasts go over to mono without saying so.
        const isMono = channels === 1 && planes.length === 2;
        interleaveFloats(isMono ? [planes[0]!, planes[0]!] : planes, settings.format.bits, out.newPacket(sizeInBytes));
      }
    }
  }

  private resetUndecoded(): void {
    const { isDecoded } = this;
    for (let place = 0; place < isDecoded.length; place++) {
      if (!isDecoded[place]) this.bank.reset(place);
      isDecoded[place] = false;
    }
  }

  /** Returns how many channels the packet had, or 0 if it is bad. */
  private decode(packet: Uint8Array): number {
    const { lastHadSbr } = this;
    this.lastHadSbr = false;
    try {
      const channels = this.decodeElements(packet);
      if (!this.reader.hasSbr) return channels;
      // Damage can make one packet look like SBR, but hardly two in a row.
      if (lastHadSbr) throw unsupported('the stream turns from AAC-LC into HE-AAC, which must be decoded on its own');
      this.lastHadSbr = true;
    } catch (error) {
      if (error !== BAD_PACKET) throw error;
    }
    this.isDecoded.fill(false);
    return 0;
  }

  private decodeElements(packet: Uint8Array): number {
    const { reader, isDecoded } = this;
    let decoded = 0;
    reader.begin(packet);
    for (let type = reader.next(); type !== ELEMENT.end; type = reader.next()) {
      const first = this.firstChannels.get(keyOf(type, reader.tag)) ?? decoded;
      for (let side = 0; side < (type === ELEMENT.pair ? 2 : 1); side++, decoded++) {
        const { lines, windows, tns } = reader.channels[side]!;
        const place = this.places[first + side];
        if (place === undefined || isDecoded[place]) throw BAD_PACKET;
        isDecoded[place] = true;
        for (const filter of tns) applyTns(filter, lines);
        this.bank.synthesise(place, lines, windows);
      }
    }
    return decoded;
  }
}

export async function open(settings: AacDecoding): Promise<Codec> {
  const banks = BANKS[corePacketFrames(settings.config)]!;
  const bank = await banks.borrow();
  const decoder = new AacDecoder(bank, settings);
  return { feed: (input, out) => decoder.feed(input, out), close: () => banks.giveBack(bank) };
}
