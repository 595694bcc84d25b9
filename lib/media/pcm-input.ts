// What the encoders and effects read: PCM under a WAV, AU or AIFF header, or else raw.

import type { Runtime } from '../engine/backend';
import { chainAt, identifyByMagic } from './identify';
import { unsupported } from '../base/errors';
import { FORMATS, MAGIC_BYTES, type Format } from './formats';
import type { ByteSource } from '../io/source';
import { DEFAULT_FORMAT, type Block, type PcmFormat } from '../pcm/format';
import { rawBlocks } from '../pcm/raw';
import { id3v2Size } from '../tags/extent';

export interface PcmInput {
  /** The format of its header, if it has one. */
  readonly container?: Format;
  /** In one format; the first is empty. */
  readonly blocks: AsyncGenerator<Block>;
}

export interface PcmInputOptions {
  /** Says that the input is raw, and in what format. */
  readonly raw?: PcmFormat;
  /** The format of input that turns out to have no header. */
  readonly headerless?: PcmFormat;
  readonly runtime?: Runtime;
  readonly warn?: (message: string) => void;
}

/** Raw PCM may begin with anything, so only firm evidence counts: a magic number, or a chain of MPEG frames. */
async function firmFormat(source: ByteSource): Promise<Format | undefined> {
  const isTagged = id3v2Size(await source.peek(MAGIC_BYTES), 0) > 0;
  const named = await identifyByMagic(source);
  if (named || isTagged) return named ?? FORMATS.mp3;
  if (source.window.toString('latin1', 0, 5) === 'OggS\0') return FORMATS.vorbis;
  return chainAt(source, 0);
}

/** A compressed file is refused, with the name of its decoder. */
export async function openPcm(source: ByteSource, options: PcmInputOptions = {}): Promise<PcmInput> {
  const { raw, headerless = DEFAULT_FORMAT, runtime, warn } = options;
  const container = raw ? undefined : await firmFormat(source);
  if (!container) return { blocks: rawBlocks(source, raw ?? headerless, warn) };
  if (container.kind !== 'pcm') {
    throw unsupported(`this is ${container.name}, not PCM; pipe it through ${container.tool} first`);
  }
  const { decodeSource } = await import('./decode');
  return { container, blocks: decodeSource(source, { ...runtime, formats: [container] }) };
}
