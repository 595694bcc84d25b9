import { closeSync, openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { errorMessage, ioError, AudioError } from '../base/errors';
import { descriptorSource } from './reader';
import { writeFully } from './sink';
import type { ByteSource, Descriptor } from './source';

export function openNameless(): number {
  const path = join(tmpdir(), `audio9-${Math.random().toString(36).slice(2)}`);
  try {
    const fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return fd;
  } catch (error) {
    throw ioError(`cannot create a temporary file in ${tmpdir()}`, error);
  }
}

/** Copies the rest of a source to a temporary file, from `offset` on. The file has no name and so outlives nothing. */
export async function spool(source: ByteSource, offset = 0): Promise<ByteSource> {
  const fd = openNameless();
  try {
    for await (const chunk of source.chunks()) {
      writeFully(fd, chunk, offset);
      offset += chunk.length;
    }
  } catch (error) {
    closeSync(fd);
    throw new AudioError('io', `while copying to a temporary file in ${tmpdir()}: ${errorMessage(error)}`);
  }
  return descriptorSource(fd, 0);
}

/** Makes a pipe a file from here on, or from its mark, with its offsets unchanged. What came before reads as zeros. */
export async function makeSeekable(source: ByteSource): Promise<void> {
  const { offset } = source;
  if (source.sizeInBytes !== undefined) return;
  source.returnToMark();
  source.continueIn(await spool(source, source.offset), offset);
}

/** As `makeSeekable`, but bytes in memory become a real file too. The source must not be at its end. */
export async function ensureDescriptor(source: ByteSource): Promise<Descriptor> {
  await makeSeekable(source);
  const { offset } = source;
  if (!source.descriptor) {
    source.seek(0);
    source.continueIn(await spool(source), offset);
  }
  return source.descriptor!;
}
