import { loadModule } from '../base/lazy';

/** Well over what the buffers of a track with an ordinary cover leave. */
const MUCH_BYTES = 32 * 1024 * 1024;

let collect: (() => void) | undefined;

/** For a pause between files. V8 is slow to free buffers, so the copies of several large covers would pile up. */
export function freeLargeBuffers(): void {
  if (process.memoryUsage().arrayBuffers < MUCH_BYTES) return;
  if (!collect) {
    loadModule<typeof import('node:v8')>('node:v8').setFlagsFromString('--expose-gc');
    collect = loadModule<typeof import('node:vm')>('node:vm').runInNewContext('gc') as () => void;
  }
  collect();
}
