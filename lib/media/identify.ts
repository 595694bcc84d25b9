// Tells a stream's container by its content. Only fixed amounts are looked at, so the answer never depends on the reads.

import { malformed, unsupported, type AudioError } from '../base/errors';
import type { ByteSource } from '../io/source';
import { id3v2Size } from '../tags/extent';
import { ANY_DECODER, formatOfTool } from './codecs';
import { ALL_CONTAINERS, MAGIC_BYTES, UNREADABLE, type Container, type NamedContainer } from './containers';

/** How much of the input is searched, in turn. It is little at first, so that a slow broadcast starts promptly. */
const PROBE_SIZES = [1, 2, 4, 8, 16, 64, 256].map((kibibytes) => kibibytes * 1024);

/**
 * The largest tag that is left for the demuxer, which may learn from it how to trim an MP3. A larger one is skipped.
 */
const MAX_PEEKED_TAG_BYTES = 16 * 1024 * 1024;

const KNOWN: readonly NamedContainer[] = [...ALL_CONTAINERS, ...UNREADABLE];

/** The offset, in the window, of what follows the ID3v2 tags at the start. */
export async function pastTags(source: ByteSource): Promise<number> {
  for (let at = 0; ;) {
    await source.fill(at + MAGIC_BYTES);
    const size = id3v2Size(source.window, at);
    if (size === 0) return at;
    at += size;
    if (at <= MAX_PEEKED_TAG_BYTES) continue;
    await source.skip(at);
    at = 0;
  }
}

export const refusal = (name: string): AudioError => unsupported(`this is ${name}, which audio9 cannot decode`);

export const isReadable = (container: NamedContainer): container is Container => 'demuxer' in container;

/** The container that a magic number or a chain of its units shows to begin `at` bytes ahead of the source. */
export async function containerAt(source: ByteSource, at: number): Promise<NamedContainer | undefined> {
  const peek = async (count: number): Promise<Buffer> => (await source.peek(at + count)).subarray(at);
  const head = (await peek(MAGIC_BYTES)).toString('latin1');
  const named = KNOWN.find(({ magic }) => magic?.test(head));
  if (named) return named;
  for (const container of ALL_CONTAINERS) {
    const { start } = container;
    if (start?.firstByte === head.charCodeAt(0) && (await (await start.load()).startsFirmly(peek))) return container;
  }
  return undefined;
}

async function probed(source: ByteSource, at: number, likeliest?: Container): Promise<Container | undefined> {
  for (const size of PROBE_SIZES) {
    const isWhole = !(await source.fill(at + size + 1));
    const head = source.window.subarray(at, at + size);
    for (const container of new Set([likeliest, ...ALL_CONTAINERS])) {
      if ((await container?.probe?.())?.probe(head, isWhole)) return container;
    }
    if (isWhole) break;
  }
  return undefined;
}

/** A stream's container, with the source left where its demuxer starts. `tool` is the command that is to decode it. */
export async function identify(source: ByteSource, tool = ANY_DECODER): Promise<Container> {
  if (!(await source.fill(1))) throw malformed('the input is empty');
  const expected = formatOfTool(tool);
  const at = await pastTags(source);
  const found = (await containerAt(source, at)) ?? (await probed(source, at, expected?.container));
  if (found && !isReadable(found)) throw refusal(found.name);
  if (found && !found.readsId3) source.consume(at);
  if (found) return found;
  if (!expected) throw malformed('this is not audio in any format that audio9 knows');
  // A container that needs no magic number may yet begin, after any amount of junk.
  if (!expected.container.magic) return expected.container;
  throw malformed(`this is not ${expected.name}, nor audio in any other format that audio9 knows`);
}
