import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { readOnce, watchReadable, writeOnce } from '../../../native/unix';
import type { ServedTree } from '../served-tree';
import { mount, unmountAfterCrash, unmountIfDead, type MountPoint } from './fusermount';
import { MAX_REQUEST_BYTES } from './protocol';
import { FuseSession } from './session';

const { EAGAIN, EINTR, ENOENT } = constants.errno;

/** Then the event loop gets a turn, however busy the clients are. */
const REQUESTS_PER_TURN = 64;

export interface FuseOptions {
  /** Shows in the mount table as `fuse.NAME`. */
  readonly typeName: string;
  /** Someone else unmounted it. */
  readonly onUnmount: () => void;
}

/** Returns how to unmount the tree, which fails its clients' calls. */
export async function serveFuse(tree: ServedTree, place: MountPoint, options: FuseOptions): Promise<() => void> {
  const device = await mount(place.path, options.typeName, tree.options.allowOthers);
  const dismissJanitor = unmountAfterCrash(place);
  const room = Buffer.alloc(MAX_REQUEST_BYTES);
  let serving = true;
  // A reply fails only when its request or the mount has gone, and then no one waits for it.
  const session = new FuseSession(tree, (message) => serving && writeOnce(device, message));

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
    unmountIfDead(place.path, options.typeName);
    dismissJanitor();
  };
}
