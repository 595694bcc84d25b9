// What a player reads from a mixer's control files, and writes to them, about its own stream.

import { readlink } from 'node:fs/promises';
import type { MixerFiles } from './files';

interface StreamLine {
  readonly id: string;
  readonly state: string;
  readonly pid: string;
}

export class MixerControls {
  /** Our stream's. Without it, commands are refused. */
  id: string | undefined;
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly files: MixerFiles) {}

  /** How long the mixer's device buffers, which is also about how much a stream may queue. */
  async delayFrames(): Promise<number> {
    return Number(/^delay (\d+)$/m.exec(await this.files.read('volume'))?.[1] ?? 0);
  }

  /** Ours is the stream that appears while `open` runs. A process id only breaks ties, since a container has its own. */
  async findStream(open: () => Promise<void>): Promise<void> {
    const before = new Set((await this.streams()).map(({ id }) => id));
    await open();
    const fresh = (await this.streams()).filter(({ id }) => !before.has(id));
    const ours = fresh.length > 1 ? await readlink('/proc/self').catch(() => '') : undefined;
    this.id = fresh.find(({ pid }) => pid === (ours ?? pid))?.id;
  }

  /** Whether the mixer did it. Commands and questions reach it in the order of the calls. */
  command(verb: 'pause' | 'resume' | 'flush' | 'stop'): Promise<boolean> {
    return this.inTurn(false, async () => {
      if (this.id) await this.files.write('streams', `${verb} ${this.id}\n`);
      return this.id !== undefined;
    });
  }

  /** False too if the stream or the mixer is gone, which the next write will show. */
  isPaused(): Promise<boolean> {
    return this.inTurn(false, async () =>
      (await this.streams()).some(({ id, state }) => id === this.id && state === 'paused'),
    );
  }

  /** Why the device has failed, if it has. An older mixer does not say. */
  deviceFailure(): Promise<string | undefined> {
    return this.inTurn(undefined, async () => /^device failed: (.*)$/m.exec(await this.files.read('status'))?.[1]);
  }

  async close(): Promise<void> {
    await this.last;
    this.files.close();
  }

  private async streams(): Promise<StreamLine[]> {
    const lines = (await this.files.read('streams')).matchAll(/^(\d+) (\S+) \S+ \S+ \S+ (\S+)/gm);
    return [...lines].map(([, id, state, pid]) => ({ id: id!, state: state!, pid: pid! }));
  }

  private inTurn<Result>(onFailure: Result, action: () => Promise<Result>): Promise<Result> {
    return (this.last = this.last.then(action).catch(() => onFailure));
  }
}
