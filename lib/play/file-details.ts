// What is shown about a file besides its name. A fault in it is for the decoder to report, so here it is only a blank.

import type { Runtime } from '../codec/backend';
import { measure } from '../decode/decode';
import { fileSource } from '../io/reader';
import { readTags } from '../tags/read';
import { NO_TAGS } from '../tags/tags';
import { GentleSource } from './gentle-source';
import { songTitle } from './stream-titles';

export async function fileTitle(path: Buffer): Promise<string | undefined> {
  const { fields } = await readTags(path).catch(() => NO_TAGS);
  const values = (field: string): string[] => fields.filter(([name]) => name === field).map(([, value]) => value);
  return songTitle(values('ARTIST').join(', '), values('TITLE')[0]);
}

export async function fileSeconds(path: Buffer, runtime: Runtime, signal: AbortSignal): Promise<number | undefined> {
  let source: GentleSource | undefined;
  const close = (): void => source?.close();
  signal.addEventListener('abort', close);
  try {
    source = new GentleSource(fileSource(path));
    return (await measure(source, runtime)).seconds;
  } catch {
    return undefined;
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}
