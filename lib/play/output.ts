// Where the player's sound goes.

import type { Device } from '../mix/devices/device';

/** It takes the default format. */
export interface Output extends Pick<Device, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop' | 'release'> {
  /** Keeps what is buffered from playing. An output that cannot is paused by letting it run out. */
  hold?(isHeld: boolean): void;
}

export interface OutputListener {
  /** Someone else held the sound, or let it go on. */
  onHold(isHeld: boolean): void;
  /** A mixer goes on taking sound that its device cannot play. */
  onDeviceFailure(reason: string): void;
}

/** A choice of output, which is taken only while there is something to play. */
export interface Outlet {
  acquire(listener: OutputListener): Promise<Output>;
  close(): Promise<void>;
}
