import { ByteBuffer } from '../io/byte-buffer';
import type { Runtime } from './backend';
import { NO_PACKETS, onePacket, type Job, type Packets } from './codec';
import { runPieces, type Piece } from './pieces';

/**
 * Encodes a stream as one run, in feeds of one size and a shorter last one, since an encoder's output may depend on them.
 * Each result is valid until the next is asked for.
 */
export async function* encodeInFeeds(
  chunks: AsyncIterable<Uint8Array>,
  feedBytes: number,
  job: Job,
): AsyncGenerator<Packets> {
  async function* pieces(): AsyncGenerator<Piece<undefined>> {
    const held = new ByteBuffer();
    for await (const chunk of chunks) {
      held.append(chunk);
      const sizes = new Array<number>(Math.floor(held.length / feedBytes)).fill(feedBytes);
      const data = held.bytes.subarray(0, sizes.length * feedBytes);
      yield { job, packets: { data, sizes }, endsRun: false, note: undefined };
      held.drop(data.length);
    }
    yield { job, packets: held.length > 0 ? onePacket(held.bytes) : NO_PACKETS, endsRun: true, note: undefined };
  }
  const oneThread: Runtime = { threads: 1 };
  for await (const { packets } of runPieces(pieces(), oneThread)) yield packets;
}
