// `status`: the health of the devices, the delay of the streams, and the reason for the last refusal, of which a client
// gets only an errno.

import { escapeControls } from '../base/text';
import { controlFile } from '../fs/control-file';
import { FileError, isDirectory, type File, type Node } from '../fs/tree';
import type { Feed } from './feed';
import type { Mixer } from './mixer';

export class Refusals {
  last: string | undefined;

  note(fileName: string, reason: string): void {
    this.last = escapeControls(`${fileName}: ${reason}`);
  }

  /** The same file, with the refusals of its opens and writes noted. */
  watch(file: Node): Node {
    if (isDirectory(file)) return file;
    const rethrow = (error: unknown): never => {
      const isRefusal = error instanceof FileError && error.code !== 'EAGAIN' && error.code !== 'EINTR';
      if (isRefusal) this.note(file.name, error.message);
      throw error;
    };
    return {
      ...file,
      open(access, call) {
        try {
          const opened = file.open(access, call);
          return { ...opened, write: (...request) => opened.write(...request).catch(rethrow) };
        } catch (error) {
          return rethrow(error);
        }
      },
    };
  }
}

function health({ failure, isStalled }: Feed): string {
  if (failure !== undefined) return `failed: ${escapeControls(failure)}`;
  return isStalled ? 'stalled' : 'ok';
}

export function statusFile(mixer: Mixer, refusals: Refusals): File {
  return controlFile('status', {
    status() {
      const { feeds } = mixer.output;
      const healths = feeds.map(health);
      return [
        `device ${healths.includes('ok') ? 'ok' : healths[0]}`,
        ...feeds.map((feed, i) => `out ${feed.device.name} lost ${(feed.lostMs / 1000).toFixed(2)} ${healths[i]}`),
        ...mixer.openStreams.flatMap(({ id, delayMs }) =>
          delayMs === undefined ? [] : [`stream ${id} delay ${(delayMs / 1000).toFixed(4)}`],
        ),
        ...(refusals.last === undefined ? [] : [`refused ${refusals.last}`]),
      ];
    },
  });
}
