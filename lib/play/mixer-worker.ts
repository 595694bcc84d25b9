// The thread that writes to a mixer. It answers each piece with the frames that it wrote, or with a failure.

import { parentPort, workerData } from 'node:worker_threads';
import { errorCode, errorMessage } from '../base/errors';
import { writeFully } from '../io/sink';

export interface Setup {
  readonly fd: number;
  /** One shared word each: not 0 while the sound is held, and the count of drops so far. */
  readonly held: Int32Array;
  readonly drops: Int32Array;
}

export interface Piece {
  readonly bytes: Uint8Array;
  /** The count of drops when it was sent. A later drop forgets it. */
  readonly drops: number;
}

export type Reply =
  | { readonly drops: number; readonly sizeInBytes: number; readonly isWritten: boolean }
  | { readonly failure: string; readonly code: string | undefined };

const { fd, held, drops } = workerData as Setup;

function play(piece: Piece): Reply {
  try {
    Atomics.wait(held, 0, 1);
    const isWritten = piece.drops === Atomics.load(drops, 0);
    if (isWritten) writeFully(fd, piece.bytes);
    return { drops: piece.drops, sizeInBytes: piece.bytes.length, isWritten };
  } catch (error) {
    return { failure: errorMessage(error), code: errorCode(error) };
  }
}

parentPort!.on('message', (piece: Piece) => parentPort!.postMessage(play(piece)));
