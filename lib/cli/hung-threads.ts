import { DriverThread } from '../mix/devices/driver-thread';

/** Call it when a tool has done with its sound card, so that a frozen sound server cannot keep it from ending. */
export async function abandonHungThreads(): Promise<void> {
  if (DriverThread.isAnyHung) (await import('./daemon')).abandonThreadsAtExit();
}
