import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { readOnce, watchReadable, writeOnce } from '../../../native/unix';
import type { ServeOptions, Tree } from '../tree';
import { mount, unmountIfDead, type MountOptions } from './fusermount';
import { MAX_REQUEST_BYTES } from './protocol';
import { FuseSession } from './session';

const { EAGAIN, EINTR, ENOENT } = constants.errno;

/** Then the event loop gets a turn, however busy the clients are. */
const REQUESTS_PER_TURN = 64;

export interface FuseOptions extends ServeOptions, MountOptions {
  /** Someone else unmounted it. */
  readonly onUnmount: () => void;
}

/** Serves a tree at `path`, a real path. Returns how to unmount it, which fails its clients' calls. */
export async function serveFuse(tree: Tree, path: string, options: FuseOptions): Promise<() => void> {
  const { device, lifeline } = await mount(path, options);
  const room = Buffer.alloc(MAX_REQUEST_BYTES);
  let serving = true;
  // A reply fails only when its request or the mount has gone, and then no one waits for it.
  const session = new FuseSession(tree, options, (message) => serving && writeOnce(device, message));

  const stopWatching = watchReadable(device, () => {
    for (let turn = 0; turn < REQUESTS_PER_TURN; turn++) {
      const count = readOnce(device, room);
      if (-count === EAGAIN) return;
      if (count > 0) session.receive(room.subarray(0, count));
      else if (-count !== EINTR && -count !== ENOENT) return options.onUnmount();
    }
  });

  return () => {
    serving = false;
    stopWatching();
    closeSync(device);
    unmountIfDead(path, options.typeName);
    closeSync(lifeline);
  };
}
