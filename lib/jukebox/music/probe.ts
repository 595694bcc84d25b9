// What the jukebox reads from an audio file besides its sound: a description, and a fingerprint.

import { createHash } from 'node:crypto';
import { AudioError } from '../../base/errors';
import { fileSource } from '../../io/reader';
import { describe } from '../../media/describe';
import { packTags, type Description, type ReadSettings } from './track';

/** From the headers alone. */
export async function describeFile(file: Buffer, runtime: ReadSettings): Promise<Description> {
  const source = fileSource(file);
  try {
    const { format: pcm, seconds, tags } = await describe(source, { ...runtime, skipPictures: true });
    const bits = pcm.encoding === 'float' ? 'f' : pcm.bits;
    return { seconds, format: `${pcm.rate}:${bits}:${pcm.channels}`, tags: packTags(tags.fields) };
  } finally {
    source.close();
  }
}

/** Half a second of CD audio. */
const FINGERPRINT_BYTES = 88_200;
/** Far enough in to be past any silence, and near enough to reach quickly in a file with no index. */
const LATEST_START_SECONDS = 30;

/** A hash of a little of the decoded sound, which no change of name or tags alters. Undefined if there is none. */
export async function fingerprintFile(
  file: Buffer,
  seconds: number,
  runtime: ReadSettings,
): Promise<string | undefined> {
  const { decodeSource } = await import('../../media/decode');
  const startSeconds = Math.min(Math.floor(seconds / 2), LATEST_START_SECONDS);
  const hash = createHash('sha256');
  let wantedBytes = FINGERPRINT_BYTES;
  try {
    for await (const { data } of decodeSource(fileSource(file), { ...runtime, threads: 1, startSeconds })) {
      hash.update(data.subarray(0, wantedBytes));
      if ((wantedBytes -= data.length) <= 0) break;
    }
  } catch (error) {
    if (!(error instanceof AudioError)) throw error;
  }
  return wantedBytes < FINGERPRINT_BYTES ? hash.digest('base64url') : undefined;
}
