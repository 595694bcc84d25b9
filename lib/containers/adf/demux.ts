import { ByteSource } from '../../io/source';
import type { DemuxContext } from '../../stream/context';
import type { Track } from '../../stream/track';
import type { Probe, StartTest } from '../common/recognition';
import { probe as probeMpeg, startsFirmly as startsMpeg } from '../mpeg/sync';
import { crypt } from './cipher';

export const probe: Probe = (head, isWhole) => probeMpeg(crypt(Buffer.from(head)), isWhole);

export const startsFirmly: StartTest = (peek) => startsMpeg(async (count) => crypt(Buffer.from(await peek(count))));

/** The rest of `source` as the MP3 that it hides. What is only peeked at stays in `source`, which closing leaves open. */
export function decrypted(source: ByteSource): ByteSource {
  const { offset: origin, sizeInBytes } = source;
  const give = (bytes: Buffer, into: Uint8Array): number =>
    crypt(Buffer.from(into.buffer, into.byteOffset, bytes.copy(into))).length;
  let given = origin;
  const plain: ByteSource = new ByteSource({
    async read(into) {
      source.consume(origin + plain.offset - source.offset);
      const held = given - source.offset;
      await source.fill(held + 1);
      const count = give(source.window.subarray(held), into);
      given += count;
      return count;
    },
    file:
      sizeInBytes === undefined
        ? undefined
        : {
            sizeInBytes: sizeInBytes - origin,
            readAt: (into, at) => give(source.readAt(origin + at, into.length), into),
          },
    close: () => undefined,
  });
  return plain;
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const origin = source.offset;
  const plain = decrypted(source);
  const catchUp = (): Promise<number> => source.skip(Math.max(0, origin + plain.offset - source.offset));

  /** What is not encrypted ends the ADF, even if it is only a tag. */
  async function skipToAppended(): Promise<boolean> {
    await catchUp();
    return (await context.skipToAppended()) || source.offset > origin + plain.offset;
  }

  yield* (await import('../mpeg/demux')).demux(plain, { ...context, skipToAppended });
  await catchUp();
}
