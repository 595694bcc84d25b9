// mp3enc's own ways to read its input: -r, -s, -x and --mp3input.

import type { Runtime } from '../../engine/backend';
import { openPcm } from '../../media/pcm-input';
import type { ByteSource } from '../../io/source';
import { DEFAULT_FORMAT, F32, sampleBytes, type Block } from '../../pcm/format';
import { swapBytes } from '../../pcm/integers';
import { carriedOver, UnreadParts, type ReadTagsOptions, type Tags } from '../../tags/tags';
import type { Mp3Flags } from './options';

/** Only the tag in front, so that a pipe gives what a file does. */
export async function mp3InputTags(source: ByteSource, options: ReadTagsOptions): Promise<Tags> {
  const { peekId3v2 } = await import('../../tags/surrounding');
  const unread = new UnreadParts();
  const tags = await peekId3v2(source, { ...options, onUnread: unread.onUnread });
  unread.report(options.warn);
  return carriedOver(tags);
}

async function blocksOf(
  source: ByteSource,
  flags: Mp3Flags,
  runtime: Runtime,
  warn: (message: string) => void,
): Promise<AsyncIterable<Block>> {
  const { ignoreCrc, ignoreLength } = flags;
  if (flags.mp3Input) {
    const { decodeSource } = await import('../../media/decode');
    // Floats keep what 16 bits would round away, but -x is meant for the 16.
    const type = flags.swap ? {} : F32;
    return decodeSource(source, {
      ...runtime,
      tool: 'mp3dec',
      ignoreCrc,
      ignoreLength,
      warn,
      target: (own) => ({ ...own, ...type }),
    });
  }
  // As in LAME, -m m describes raw input too, unless -a says that it is stereo.
  const channels = flags.mode === 'm' && !flags.downmix ? 1 : 2;
  const raw = flags.raw ? { ...DEFAULT_FORMAT, bigEndian: true, channels } : flags.input;
  return (await openPcm(source, { raw, ignoreLength, runtime, warn })).blocks;
}

export async function* mp3Input(
  source: ByteSource,
  flags: Mp3Flags,
  runtime: Runtime,
  warn: (message: string) => void,
): AsyncGenerator<Block> {
  for await (const { format, data } of await blocksOf(source, flags, runtime, warn)) {
    if (flags.swap) swapBytes(data, sampleBytes(format));
    yield { format: { ...format, rate: flags.inputRate ?? format.rate }, data };
  }
}
