import { once } from 'node:events';
import type { Server } from 'node:net';
import { ioError } from '../base/errors';
import type { Address } from './endpoint';

/** `name` is what a message calls the address. */
export async function listen(server: Server, { host, port }: Address, name: string): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw ioError(`cannot listen on ${name}`, error);
  }
  // A failed accept, as when descriptors run out, loses that client alone.
  server.on('error', () => undefined);
}
