import { checkHeldSize } from '../base/limits';
import { ByteSource, memorySource } from '../io/source';
import { makeSeekable } from '../io/spool';
import { CONTAINERS } from './containers';
import { identify } from './identify';
import { TrackReader, type TrackOptions } from './tracks';

/** How much audio is read after the headers, which is enough to recognise any container. */
const AUDIO_BYTES = 8192;

/** Reads a pipe without consuming it. */
function lookahead(source: ByteSource): ByteSource {
  let offset = 0;
  return new ByteSource({
    async read(into) {
      checkHeldSize('the headers on a pipe', offset);
      await source.fill(offset + 1);
      const count = source.window.copy(into, 0, offset);
      offset += count;
      return count;
    },
    close: () => undefined,
  });
}

/**
 * A file in which a source's headers and tags can be read before the source itself is. For a pipe, which may never end,
 * that is a copy of its start, without any tags that follow the audio.
 */
export async function previewSource(source: ByteSource, { track }: TrackOptions): Promise<ByteSource> {
  if (source.sizeInBytes !== undefined) return source;
  const ahead = lookahead(source);
  const container = await identify(ahead);
  if (container === CONTAINERS.mp4) {
    await makeSeekable(source);
    return source;
  }
  await new TrackReader(ahead, { track }).first(container);
  return memorySource(Buffer.from(await source.peek(ahead.offset + AUDIO_BYTES)));
}
