import { ByteBuffer } from '../io/byte-buffer';
import type { Runtime } from './backend';
import { NO_PACKETS, onePacket, type Job, type Packets } from './codec';
import { runPieces, type Piece } from './pieces';

/** Cuts a stream into packets of one size and a shorter last one. Each result is valid until the next is asked for. */
export async function* inFeeds(chunks: AsyncIterable<Uint8Array>, feedBytes: number): AsyncGenerator<Packets> {
  const held = new ByteBuffer();
  for await (const chunk of chunks) {
    held.append(chunk);
    const sizes = new Array<number>(Math.floor(held.length / feedBytes)).fill(feedBytes);
    const data = held.bytes.subarray(0, sizes.length * feedBytes);
    yield { data, sizes };
    held.drop(data.length);
  }
  if (held.length > 0) yield onePacket(held.bytes);
}

/**
 * Encodes a stream as one run, in feeds of one size, since an encoder's output may depend on them.
 * Each result is valid until the next is asked for.
 */
export async function* encodeInFeeds(
  chunks: AsyncIterable<Uint8Array>,
  feedBytes: number,
  job: Job,
): AsyncGenerator<Packets> {
  async function* pieces(): AsyncGenerator<Piece<undefined>> {
    for await (const packets of inFeeds(chunks, feedBytes)) yield { job, packets, endsRun: false, note: undefined };
    yield { job, packets: NO_PACKETS, endsRun: true, note: undefined };
  }
  const oneThread: Runtime = { threads: 1 };
  for await (const { packets } of runPieces(pieces(), oneThread)) yield packets;
}
