// The thread that opens a stream of a mixer and writes to it. It answers the opening, and then each request in turn.

import { parentPort, workerData } from 'node:worker_threads';
import { errorCode, errorMessage } from '../../base/errors';
import { reachMixer, type MixerAddress, type MixerFiles, type SoundFile } from './files';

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
  /** Our stream's id, if the mixer is to be asked when the piece will be heard. */
  readonly timedId?: string;
}

export type Request = Piece | 'close';

export interface Reply {
  readonly piece?: { readonly drops: number; readonly sizeInBytes: number };
  /** When all that was written will have been heard, by `performance.now()`, which all threads share. */
  readonly heardAtMs?: number;
  readonly failure?: { readonly message: string; readonly code?: string; readonly errno?: number };
}

const { address, held, drops } = workerData as Setup;
let files: MixerFiles;
let sound: SoundFile;

/** `audio` looks for a header, which sound may resemble by chance. An older mixer has only that, and does not look. */
async function open(): Promise<void> {
  files = await reachMixer(address);
  try {
    sound = await files.openSound('s16c2r44100');
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    sound = await files.openSound('audio');
  }
}

/** Only this thread can ask between two writes, when it is clear how much the mixer has. An older mixer does not say. */
async function heardAtMs(id: string): Promise<number | undefined> {
  const status = await files.read('status').catch(() => '');
  const seconds = new RegExp(`^stream ${id} delay (\\S+)$`, 'm').exec(status)?.[1];
  return seconds === undefined ? undefined : performance.now() + 1000 * Number(seconds);
}

async function play(piece: Piece): Promise<Reply> {
  Atomics.wait(held, 0, 1);
  if (piece.drops !== Atomics.load(drops, 0)) return {};
  await sound.write(piece.bytes);
  return {
    piece: { drops: piece.drops, sizeInBytes: piece.bytes.length },
    heardAtMs: piece.timedId === undefined ? undefined : await heardAtMs(piece.timedId),
  };
}

async function answer(action: () => void | Promise<Reply | void>): Promise<void> {
  try {
    parentPort!.postMessage((await action()) ?? {});
  } catch (error) {
    const { code, errno } = error as NodeJS.ErrnoException;
    parentPort!.postMessage({ failure: { message: errorMessage(error), code, errno } } satisfies Reply);
  }
}

let last = answer(open);
parentPort!.on('message', (request: Request) => {
  last = last.then(() => answer(() => (request === 'close' ? sound.close() : play(request))));
});
