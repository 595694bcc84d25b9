// What transcode asks of a source's content without decoding it.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { AudioError } from '../base/errors';
import type { Runtime } from '../engine/backend';
import { fileSource } from '../io/reader';
import type { ByteSource } from '../io/source';
import { bytesOf, type RawPath } from '../library/raw-path';
import { TrackReader, type OpenTrack } from '../media/tracks';
import { flacDigestOf } from './files';
import { readOptionsOf, type MirrorOptions } from './mirror';

/** Gives a failure to read as its result. */
async function inspect<Result>(
  path: RawPath,
  use: (source: ByteSource) => Promise<Result>,
): Promise<Result | AudioError> {
  try {
    const source = fileSource(bytesOf(path));
    return await use(source).finally(() => source.close());
  } catch (error) {
    if (error instanceof AudioError) return error;
    throw error;
  }
}

export const VIDEO_REFUSAL = 'it is a video; --video takes its sound';

/** Why a file is left out, if its headers show that: it has DRM, needs a library that is absent, or is a video. */
export async function refusalOf(path: RawPath, runtime: Runtime, takesVideo: boolean): Promise<string | undefined> {
  const result = await inspect(path, async (source) => {
    const reader = new TrackReader(source, runtime);
    const { track, codec } = await reader.first();
    if (track.hasVideo && !takesVideo) return VIDEO_REFUSAL;
    await codec.decoder(codec.format, reader.context);
    return undefined;
  });
  return result instanceof AudioError ? result.message : result;
}

/**
 * Stays the same when only a file's tags change: for each track, a CRC-32 of its codec's setup and packets, and where
 * the audio begins and ends. Undefined for a damaged file.
 */
export async function audioDigestOf(path: RawPath, options: MirrorOptions): Promise<string | undefined> {
  async function* digestOf({ track, codec }: OpenTrack): AsyncGenerator<string> {
    const { setup = [], samples } = track.parameters;
    let crc = setup.reduce((sum, header) => crc32(header, sum), crc32(JSON.stringify([codec.format, samples])));
    let [start, end, size]: [number | undefined, number, number] = [undefined, 0, 0];
    for await (const batch of track.packets(codec, 0)) {
      crc = crc32(batch.data, crc);
      [start, end, size] = [start ?? batch.position, batch.end, size + batch.data.length];
      // Lets a signal be seen.
      await nextTurn();
    }
    yield [crc, size, start, end].join(' ');
  }
  const result =
    flacDigestOf(path) ??
    (await inspect(path, async (source) => {
      let all = 0;
      for await (const digest of new TrackReader(source, readOptionsOf(options)).each(digestOf))
        all = crc32(digest, all);
      return String(all);
    }));
  return result instanceof AudioError ? undefined : result;
}
