// The thread that opens a stream of a mixer and writes to it. It answers the opening, and then each request in turn.

import { parentPort, workerData } from 'node:worker_threads';
import { errorCode, errorMessage } from '../../base/errors';
import { reachMixer, type MixerAddress, type SoundFile } from './files';

export interface Setup {
  readonly address: MixerAddress;
  /** One shared word each: not 0 while the thread is to hold the sound back, and the count of drops so far. */
  readonly held: Int32Array;
  readonly drops: Int32Array;
}

export interface Piece {
  readonly bytes: Uint8Array;
  /** The count of drops when it was sent. A later drop forgets it. */
  readonly drops: number;
}

export type Request = Piece | 'close';

export interface Reply {
  readonly piece?: { readonly drops: number; readonly sizeInBytes: number };
  readonly failure?: { readonly message: string; readonly code?: string; readonly errno?: number };
}

const { address, held, drops } = workerData as Setup;
let sound: SoundFile;

/** `audio` looks for a header, which sound may resemble by chance. An older mixer has only that, and does not look. */
async function open(): Promise<void> {
  const files = await reachMixer(address);
  try {
    sound = await files.openSound('s16c2r44100');
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    sound = await files.openSound('audio');
  }
}

async function play(piece: Piece): Promise<void> {
  Atomics.wait(held, 0, 1);
  if (piece.drops === Atomics.load(drops, 0)) await sound.write(piece.bytes);
}

async function answer(action: () => void | Promise<void>, reply: Reply = {}): Promise<void> {
  try {
    await action();
    parentPort!.postMessage(reply);
  } catch (error) {
    const { code, errno } = error as NodeJS.ErrnoException;
    parentPort!.postMessage({ failure: { message: errorMessage(error), code, errno } } satisfies Reply);
  }
}

let last = answer(open);
parentPort!.on('message', (request: Request) => {
  last = last.then(() =>
    request === 'close'
      ? answer(() => sound.close())
      : answer(() => play(request), { piece: { drops: request.drops, sizeInBytes: request.bytes.length } }),
  );
});
