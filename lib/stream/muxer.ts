// Where codecs and containers meet on the way out. A codec's encoder gives packets, and a container's muxer stores them.

import type { Packets } from '../engine/codec';
import { ByteBuffer } from '../io/byte-buffer';
import type { Encoded } from '../io/sink';
import { frameBytes, type Block, type PcmFormat } from '../pcm/format';
import type { EncodeContext, Encoder } from './encoder';
import type { CodecParameters, PacketBatch } from './track';

export interface EncodedTrack {
  readonly parameters: CodecParameters;
  /** The frames that a decoder must drop from the start. The first packet's position is minus this. */
  readonly delay: number;
  /** They follow one another with no gap. There is at least one, and the last states the end. */
  readonly batches: AsyncIterable<PacketBatch>;
  /** Bytes that tell this track from others, the same each time that it is made, for a container that numbers streams. */
  readonly fingerprint?: Uint8Array;
  /** After the batches: `parameters.setup` as it would have been, had the whole stream been known. */
  finalSetup?(): readonly Buffer[];
}

/** Takes blocks in any format, as an `Encoder` does. */
export type PacketEncoder<Track extends EncodedTrack = EncodedTrack> = (
  blocks: AsyncIterable<Block>,
  context: Omit<EncodeContext, 'tags'>,
) => Promise<Track>;

export type Muxer<Track extends EncodedTrack = EncodedTrack> = (track: Track, context: EncodeContext) => Encoded;

export function muxed<Track extends EncodedTrack>(encoder: PacketEncoder<Track>, muxer: Muxer<Track>): Encoder {
  return async function* (blocks, context) {
    return yield* muxer(await encoder(blocks, context), context);
  };
}

/** Counts the audio on its way into a codec. */
export class FrameCounter {
  /** Infinity until the audio has ended. */
  total = Infinity;

  async *count(chunks: AsyncIterable<Uint8Array>, format: PcmFormat): AsyncGenerator<Uint8Array> {
    let sizeInBytes = 0;
    for await (const chunk of chunks) {
      sizeInBytes += chunk.length;
      yield chunk;
    }
    this.total = sizeInBytes / frameBytes(format);
  }
}

async function* resumed<Item>(first: Item, rest: AsyncIterator<Item>): AsyncGenerator<Item> {
  yield first;
  yield* { [Symbol.asyncIterator]: () => rest };
}

const FINGERPRINT_FRAMES = 8192;

/** The start of the audio, and all of the audio again. */
export async function takeFingerprint(
  audio: AsyncIterable<Uint8Array>,
  format: PcmFormat,
): Promise<[fingerprint: Uint8Array, audio: AsyncIterable<Uint8Array>]> {
  const sizeInBytes = FINGERPRINT_FRAMES * frameBytes(format);
  const iterator = audio[Symbol.asyncIterator]();
  const head = new ByteBuffer();
  while (head.length < sizeInBytes) {
    const next = await iterator.next();
    if (next.done) break;
    head.append(next.value);
  }
  return [Buffer.from(head.bytes.subarray(0, sizeInBytes)), resumed<Uint8Array>(head.bytes, iterator)];
}

/** For a codec whose first packets are headers: those, and the packets after them. */
export async function takeHeaders(
  output: AsyncIterator<Packets>,
  count: number,
): Promise<[headers: Buffer[], packets: AsyncIterable<Packets>]> {
  const headers: Buffer[] = [];
  for (let next = await output.next(); !next.done; next = await output.next()) {
    const { data, sizes } = next.value;
    const taken = sizes.slice(0, count - headers.length);
    let at = 0;
    for (const size of taken) headers.push(Buffer.from(data.subarray(at, (at += size))));
    const rest = { data: data.subarray(at), sizes: sizes.slice(taken.length) };
    if (headers.length === count) return [headers, resumed(rest, output)];
  }
  throw new Error('the encoder gave no headers');
}
