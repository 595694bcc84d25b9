import assert from 'node:assert/strict';
import { eachPacket, PacketBuffer } from '../../dist/lib/engine/codec';

/** One run of a fresh codec. Returns the packets that it gives. */
export async function runCodec(adapter, settings, packets) {
  const codec = await adapter.open(settings);
  const out = new PacketBuffer();
  codec.feed({ data: Buffer.concat(packets), sizes: packets.map(({ length }) => length) }, out);
  codec.flush?.(out);
  codec.close();
  assert.equal(out.sizes.length, packets.length);
  return [...eachPacket(out)];
}

/** Fields of bits, as `[width, value]`, with the most significant first. */
export function packBits(fields) {
  const digits = fields.map(([width, value]) => BigInt.asUintN(width, BigInt(value)).toString(2).padStart(width, '0'));
  return Buffer.from(
    digits
      .join('')
      .match(/.{1,8}/g)
      .map((byte) => parseInt(byte.padEnd(8, '0'), 2)),
  );
}

export function adtsPackets(bytes) {
  const packets = [];
  for (let at = 0; at < bytes.length;)
    packets.push(bytes.subarray(at + 7, (at += (bytes.readUInt32BE(at + 2) >> 5) & 0x1fff)));
  return packets;
}

/** AAC-LC, by the standard's sampling frequency index and channel configuration. */
export function adtsStream(packets, rateIndex, configuration) {
  const header = ({ length }) =>
    packBits([
      [16, 0xfff1],
      [2, 1],
      [4, rateIndex],
      [4, configuration],
      [4, 0],
      [13, length + 7],
      [13, 0x1ffc],
    ]);
  return Buffer.concat(packets.flatMap((packet) => [header(packet), packet]));
}

/** A copy with a few bits flipped, and sometimes cut short. */
export function damaged(packet, random) {
  const copy = Buffer.from(packet);
  for (let flips = 0; flips < 3; flips++) copy[Math.floor(random() ** 3 * copy.length)] ^= 1 << (8 * random());
  return random() < 0.2 ? copy.subarray(0, copy.length * random()) : copy;
}
