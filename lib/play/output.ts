// Where the player's sound goes.

import type { Device } from '../mix/devices/device';
import type { Address } from '../net/endpoint';

/** It takes the default format. */
export interface Output extends Pick<Device, 'bufferFrames' | 'write' | 'delayFrames' | 'drain' | 'drop' | 'release'> {
  /** Keeps what is buffered from playing. An output that cannot is paused by letting it run out. */
  hold?(isHeld: boolean): void;
  /** Set while playing by another's clock. Otherwise a mixer's delay is estimated, since asking for it costs time. */
  needsExactDelay?: boolean;
}

export interface OutputListener {
  /** Someone else held the sound, or let it go on. */
  onHold(isHeld: boolean): void;
  /** A mixer goes on taking sound that its device cannot play. */
  onDeviceFailure(reason: string): void;
}

/** Where sound from the network comes from: a server, or for RTP the address that is listened on. */
export type Origin = Address & { readonly kind: 'snap' | 'http' | 'rtp' };

/** A choice of output, which is taken only while there is something to play. */
export interface Destination {
  acquire(listener: OutputListener): Promise<Output>;
  /** Fails if the output is a mixer that sends its own sound there. */
  refuseFeedback(origin: Origin): Promise<void>;
  close(): Promise<void>;
}
