import { closeSync, openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { errorMessage, ioError, AudioError } from '../base/errors';
import { descriptorSource } from './reader';
import { writeFully } from './sink';
import type { ByteSource } from './source';

function openNameless(): number {
  const path = join(tmpdir(), `audio9-${Math.random().toString(36).slice(2)}`);
  try {
    const fd = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return fd;
  } catch (error) {
    throw ioError(`cannot create a temporary file in ${tmpdir()}`, error);
  }
}

/** Copies the rest of a source to a temporary file, which has no name and so outlives nothing. */
export async function spool(source: ByteSource): Promise<ByteSource> {
  const fd = openNameless();
  try {
    let offset = 0;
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
