// What is shown about a file besides its name. A fault in it is for the decoder to report, so here it is only a blank.

import type { Runtime } from '../engine/backend';
import { measure } from '../media/decode';
import { fileSource } from '../io/reader';
import { readTags } from '../media/read-tags';
import { NO_TAGS } from '../tags/tags';
import { YieldingSource } from '../io/yielding-source';
import { songTitle } from '../net/stream-titles';

export async function fileTitle(path: Buffer): Promise<string | undefined> {
  const { fields } = await readTags(path).catch(() => NO_TAGS);
  const values = (field: string): string[] => fields.filter(([name]) => name === field).map(([, value]) => value);
  return songTitle(values('ARTIST').join(', '), values('TITLE')[0]);
}

export async function fileSeconds(path: Buffer, runtime: Runtime, signal: AbortSignal): Promise<number | undefined> {
  let source: YieldingSource | undefined;
  const close = (): void => source?.close();
  signal.addEventListener('abort', close);
  try {
    source = new YieldingSource(fileSource(path));
    return (await measure(source, runtime)).seconds;
  } catch {
    return undefined;
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}
