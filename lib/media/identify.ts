// Tells a stream's format by its content. Only fixed amounts are looked at, so the answer never depends on the reads.

import { malformed, unsupported, type AudioError } from '../base/errors';
import { ALL_FORMATS, FOREIGN_FORMATS, MAGIC_BYTES, type Format, type NamedFormat } from './formats';
import type { ByteSource } from '../io/source';
import { id3v2Size } from '../tags/extent';
import { foreignChain } from './foreign';

/** Small at first, so that a slow broadcast starts promptly. */
const PROBE_SIZES = [1, 2, 4, 8, 16, 64, 256].map((kibibytes) => kibibytes * 1024);

/** A larger tag is passed over. A smaller one is left for the decoder, since it may say how to trim an MP3. */
const MAX_PEEKED_TAG_BYTES = 16 * 1024 * 1024;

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

const refusal = (name: string): AudioError => unsupported(`this is ${name}, which audio9 cannot decode`);

export const isDecodable = (format: NamedFormat): format is Format => 'decoder' in format;

/** Refuses a foreign format by name. */
function decodable(format: NamedFormat | undefined): Format | undefined {
  if (format && !isDecodable(format)) throw refusal(format.name);
  return format;
}

function match(
  key: 'magic' | 'oggMagic',
  heads: readonly Buffer[],
  wanted: readonly Format[],
): NamedFormat | undefined {
  const texts = heads.map((head) => head.toString('latin1', 0, MAGIC_BYTES));
  return [...wanted, ...ALL_FORMATS, ...FOREIGN_FORMATS].find((row) => texts.some((text) => row[key]?.test(text)));
}

/** The format of one of the streams that begin with these packets, by preference one of `wanted`. */
export const formatOfOggPackets = (packets: readonly Buffer[], wanted: readonly Format[]): Format | undefined =>
  decodable(match('oggMagic', packets, wanted));

async function magicAt(source: ByteSource, at: number, wanted: readonly Format[]): Promise<NamedFormat | undefined> {
  const head = (await source.peek(at + MAGIC_BYTES)).subarray(at);
  if (head.toString('latin1', 0, 5) !== 'OggS\0') return match('magic', [head], wanted);
  return match('oggMagic', await (await import('../containers/ogg/page')).peekFirstPackets(source, at), wanted);
}

/** The format whose frames follow one another from `at` bytes ahead of the source. */
export async function chainAt(source: ByteSource, at: number): Promise<Format | undefined> {
  const peek = async (count: number): Promise<Buffer> => (await source.peek(at + count)).subarray(at);
  const [first] = await peek(1);
  for (const format of ALL_FORMATS) {
    const { chain } = format;
    if (chain && chain.firstByte === first && (await (await chain.load()).startsFirmChain(peek))) return format;
  }
  return undefined;
}

/** The format that a magic number or a chain of frames shows to begin `at` bytes ahead of the source. */
export async function firmFormatAt(
  source: ByteSource,
  at: number,
  wanted: readonly Format[] = [],
): Promise<NamedFormat | undefined> {
  return (await magicAt(source, at, wanted)) ?? chainAt(source, at);
}

/** The format that a magic number names, behind any ID3v2 tags. If there is one, the source is left at it. */
export async function identifyByMagic(source: ByteSource, wanted: readonly Format[] = []): Promise<Format | undefined> {
  const at = await pastTags(source);
  const format = decodable(await magicAt(source, at, wanted));
  if (format) source.consume(at);
  return format;
}

async function identifyByProbe(source: ByteSource, wanted: readonly Format[]): Promise<Format | undefined> {
  const at = await pastTags(source);
  for (const size of PROBE_SIZES) {
    const isWhole = !(await source.fill(at + size + 1));
    const head = source.window.subarray(at, at + size);
    const foreign = foreignChain(head);
    if (foreign) throw refusal(foreign);
    for (const format of new Set([...wanted, ...ALL_FORMATS])) {
      if (!(await format.probe?.())?.probe(head, isWhole)) continue;
      return (format.oggMagic && wanted.find((row) => row.oggMagic)) ?? format;
    }
    if (isWhole) break;
  }
  return undefined;
}

/** The format to decode a stream as, which is one of `wanted`. Any other is refused with the name of its tool. */
export async function identify(source: ByteSource, wanted: readonly Format[] = ALL_FORMATS): Promise<Format> {
  if (!(await source.fill(1))) throw malformed('the input is empty');
  const found = (await identifyByMagic(source, wanted)) ?? (await identifyByProbe(source, wanted));
  const { name, magic } = wanted[0]!;
  if (found && wanted.includes(found)) return found;
  if (found) throw unsupported(`this is ${found.name}, not ${name}; use ${found.tool}`);
  if (wanted === ALL_FORMATS) throw malformed('this is not audio in any format that audio9 knows');
  if (magic) throw malformed(`this is not ${name}, nor audio in any other format that audio9 knows`);
  // A format that needs no magic number may yet begin, after any amount of junk.
  return wanted[0]!;
}
