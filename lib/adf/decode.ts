import type { DecodeContext } from '../decode/decoder';
import type { Probe } from '../formats';
import { ByteSource } from '../io/source';
import { probe as probeMpeg } from '../mpeg/sync';
import type { Block } from '../pcm/format';
import { crypt } from './cipher';

export const probe: Probe = (head, isWhole) => probeMpeg(crypt(Buffer.from(head)), isWhole);

/** The rest of `source` as the MP3 that it hides. Closing it leaves `source` open. */
export function decrypted(source: ByteSource): ByteSource {
  const { offset: origin, sizeInBytes } = source;
  const give = (bytes: Buffer, into: Uint8Array): number =>
    crypt(Buffer.from(into.buffer, into.byteOffset, bytes.copy(into))).length;
  return new ByteSource({
    async read(into) {
      await source.fill(1);
      const count = give(source.window, into);
      source.consume(count);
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
}

export async function* decode(source: ByteSource, context: DecodeContext): AsyncGenerator<Block> {
  yield* (await import('../mpeg/decode')).decode(decrypted(source), context);
  await source.skip(Infinity);
}
