// ffmpeg's AAC encoder as a codec, whether it is the system's or the one in @mediabunny/aac-encoder.

import type { Codec, PacketBuffer } from '../../engine/codec';
import { ByteBuffer } from '../../io/byte-buffer';
import { frameBytes } from '../../pcm/format';
import { deinterleave } from '../../pcm/planar';
import { BitReader, BitWriter } from '../common/bits';
import type { AacEncoding } from './backends';
import { PACKET_FRAMES } from './config';
import { partsFor, type Part } from './layouts';
import { ELEMENT, skipFill } from './program';

export interface PacketEncoder {
  /** Takes a packet's worth of floats, one channel after another, or nothing at the end. */
  encode(planes?: Float32Array): Iterable<Uint8Array>;
  close(): void;
}

type OpenEncoder = (channels: number, bitsPerSecond: number) => PacketEncoder;

/** The length of the mark that ends a packet, which is its last bits that are not zero. */
const END_BITS = 3;

/** Copies a packet's elements, but for any fill at its start. */
function copyElements(packet: Uint8Array, { element }: Part, from: BitReader, to: BitWriter): void {
  from.load(packet);
  let type: number;
  while ((type = from.read(3)) === ELEMENT.fill) skipFill(from);
  const tag = from.read(4);
  to.write(3, type);
  to.write(4, element?.tag ?? tag);
  const last = packet.findLastIndex((byte) => byte !== 0);
  const end = 8 * last + Math.clz32(packet[last]! & -packet[last]!) - 23 - END_BITS;
  while (from.position < end) {
    const count = Math.min(24, end - from.position);
    to.write(count, from.read(count));
  }
}

function joinParts(packets: readonly Uint8Array[], parts: readonly Part[], reader: BitReader): Uint8Array {
  const writer = new BitWriter(new Uint8Array(packets.reduce((sum, { length }) => sum + length, 4)));
  packets.forEach((packet, index) => copyElements(packet, parts[index]!, reader, writer));
  writer.write(END_BITS, ELEMENT.end);
  return writer.finish();
}

export function encodingCodec({ format, bitsPerSecond }: AacEncoding, openEncoder: OpenEncoder): Codec {
  const parts = partsFor(format);
  /** In WAV order. Each lies in its part's input. */
  const planes: Float32Array[] = [];
  const encoders = parts.map(({ places }) => {
    const input = new Float32Array(places.length * PACKET_FRAMES);
    places.forEach(
      (place, channel) => (planes[place] = input.subarray(channel * PACKET_FRAMES).subarray(0, PACKET_FRAMES)),
    );
    return {
      input,
      encoder: openEncoder(places.length, Math.floor((bitsPerSecond * places.length) / format.channels)),
    };
  });
  const feedBytes = PACKET_FRAMES * frameBytes(format);
  const held = new ByteBuffer();
  const reader = new BitReader();

  function encode(pcm: Uint8Array | undefined, out: PacketBuffer): void {
    if (pcm) deinterleave(format, pcm, planes);
    const given = encoders.map(({ input, encoder }) =>
      Array.from(encoder.encode(pcm && input), (packet) => Buffer.from(packet)),
    );
    given[0]!.forEach((first, index) => {
      out.addPacket(
        parts.length === 1
          ? first
          : joinParts(
              given.map((packets) => packets[index]!),
              parts,
              reader,
            ),
      );
    });
  }
  return {
    feed({ data }, out) {
      held.append(data);
      let at = 0;
      while (held.length - at >= feedBytes) encode(held.bytes.subarray(at, (at += feedBytes)), out);
      held.drop(at);
    },
    flush(out) {
      if (held.length > 0) encode(Buffer.concat([held.bytes], feedBytes), out);
      encode(undefined, out);
    },
    close: () => encoders.forEach(({ encoder }) => encoder.close()),
  };
}
