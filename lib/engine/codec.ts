import { ByteBuffer } from '../io/byte-buffer';

/** Packets laid end to end. PCM is a packet of any whole number of frames. */
export interface Packets {
  readonly data: Uint8Array;
  readonly sizes: readonly number[];
}

export const onePacket = (data: Uint8Array): Packets => ({ data, sizes: [data.length] });

export const NO_PACKETS: Packets = { data: new Uint8Array(0), sizes: [] };

export function* eachPacket({ data, sizes }: Packets): Generator<Uint8Array> {
  let at = 0;
  for (const size of sizes) yield data.subarray(at, (at += size));
}

/** Packets that are being collected. */
export class PacketBuffer extends ByteBuffer implements Packets {
  sizes: number[] = [];

  get data(): Buffer {
    return this.bytes;
  }

  /** Adds a packet, and returns its bytes to be filled in. */
  newPacket(sizeInBytes: number): Buffer {
    this.sizes.push(sizeInBytes);
    return this.extend(sizeInBytes);
  }

  addPacket(bytes: Uint8Array): void {
    this.sizes.push(bytes.length);
    this.append(bytes);
  }

  /** Makes a packet of the bytes that were put in reserved room. */
  commitPacket(sizeInBytes: number): void {
    this.sizes.push(sizeInBytes);
    this.length += sizeInBytes;
  }

  override clear(): void {
    super.clear();
    this.sizes = [];
  }
}

/**
 * What every back end implements: packets in, packets out, with no I/O and no policy.
 * A decoder adds one packet of PCM for each that it is fed, and an empty one for a packet that it cannot decode.
 */
export interface Codec {
  feed(input: Packets, out: PacketBuffer): void;
  /** Adds what is still held back. Nothing is fed after this. */
  flush?(out: PacketBuffer): void;
  close(): void;
}

/** The exports of a module that makes codecs. Settings are plain data, since they cross to other threads. */
export interface Adapter<Settings> {
  readonly open: (settings: Settings) => Codec | Promise<Codec>;
  /** The version of the C library, for a native back end that can tell. */
  readonly version?: () => string;
}

/** All that any thread needs to make a fresh codec. */
export interface Job<Settings = unknown> {
  /** The absolute path of an `Adapter`. */
  readonly module: string;
  readonly settings: Settings;
}
