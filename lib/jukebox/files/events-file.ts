// `events`: a line for each thing that happens after the file is opened.

import { PERMISSION } from '../../fs/served-tree';
import { FileError, type Call, type File, type OpenFile } from '../../fs/tree';
import { ByteQueue } from '../../io/byte-queue';
import type { Events } from '../state/events';
import { rowText } from '../state/lines';
import type { Gate } from './gate';

/** What is held for one reader. One who falls further behind gets a line that counts what was missed. */
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;

class EventReader implements OpenFile {
  readonly close: () => void;
  private readonly unread = new ByteQueue();
  private lostCount = 0;
  private readonly waiters = new Set<() => void>();
  private onChange: (() => void) | undefined;

  constructor(events: Events) {
    this.close = events.listen(({ rows }) => {
      for (const row of rows) {
        if (this.lostCount > 0 || this.unread.length > MAX_UNREAD_BYTES) this.lostCount++;
        else this.unread.push(Buffer.from(`${rowText(row)}\n`));
      }
      for (const wake of this.waiters) wake();
      this.waiters.clear();
      this.onChange?.();
    });
  }

  async read(_offset: number, count: number, call: Call): Promise<Uint8Array> {
    while (this.unread.length === 0) await this.nextEvent(call);
    const bytes = Buffer.from(this.unread.front!.subarray(0, count));
    this.unread.drop(bytes.length);
    if (this.unread.length === 0 && this.lostCount > 0) {
      this.unread.push(Buffer.from(`${rowText(['lost', this.lostCount])}\n`));
      this.lostCount = 0;
    }
    return bytes;
  }

  poll(onChange: () => void): { readable: boolean; writable: boolean } {
    this.onChange = onChange;
    return { readable: this.unread.length > 0, writable: false };
  }

  write(): Promise<number> {
    return Promise.reject(new FileError('EBADF'));
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }

  private nextEvent(call: Call): Promise<void> {
    if (call.nonBlocking) throw new FileError('EAGAIN');
    return new Promise((resolve, reject) => {
      this.waiters.add(resolve);
      call.interrupt = () => {
        this.waiters.delete(resolve);
        reject(new FileError('EINTR'));
      };
    });
  }
}

export const eventsFile = (gate: Gate): File => ({
  name: 'events',
  isStream: true,
  mode: PERMISSION.READ,
  open: (_access, call) => gate.read('events', call, () => new EventReader(gate.jukebox.events)),
});
