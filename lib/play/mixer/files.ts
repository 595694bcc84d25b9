// A mixer's files, through its mount or through its 9P socket.

import { closeSync, constants, openSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFully } from '../../io/sink';

export interface MixerAddress {
  readonly kind: 'mount' | 'socket';
  readonly path: string;
}

export interface SoundFile {
  write(bytes: Uint8Array): void | Promise<void>;
  /** The mixer first plays what it has taken. */
  close(): void | Promise<void>;
}

export interface MixerFiles {
  read(name: string): Promise<string>;
  write(name: string, text: string): Promise<void>;
  /** On a mount, its calls block the thread. */
  openSound(name: string): Promise<SoundFile>;
  close(): void;
}

/** Nothing is opened with O_CREAT: were the mixer to end first, that would make a plain file. */
function mountedFiles(folder: string): MixerFiles {
  return {
    read: (name) => readFile(join(folder, name), 'utf8'),
    write: (name, text) => writeFile(join(folder, name), text, { flag: constants.O_WRONLY }),
    openSound(name) {
      const fd = openSync(join(folder, name), constants.O_WRONLY);
      return Promise.resolve({ write: (bytes) => writeFully(fd, bytes), close: () => closeSync(fd) });
    },
    close: () => undefined,
  };
}

async function socketFiles(path: string): Promise<MixerFiles> {
  const [{ Client }, { OPEN }] = await Promise.all([import('../../fs/9p/client'), import('../../fs/9p/messages')]);
  const client = await Client.connect(path);
  return {
    read: async (name) => (await client.readFile(name)).toString(),
    async write(name, text) {
      const file = await client.open(name, OPEN.WRITE);
      await file.write(Buffer.from(text)).finally(() => file.close());
    },
    openSound: (name) => client.open(name, OPEN.WRITE),
    close: () => client.close(),
  };
}

export const reachMixer = async ({ kind, path }: MixerAddress): Promise<MixerFiles> =>
  kind === 'mount' ? mountedFiles(path) : socketFiles(path);
