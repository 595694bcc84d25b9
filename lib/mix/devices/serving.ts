// What the devices that serve the mix to listeners have in common.

import { once } from 'node:events';
import type { Server } from 'node:net';
import { ioError } from '../../base/errors';
import type { Address } from '../../net/endpoint';
import { signed, type PcmFormat } from '../../pcm/format';

const MAX_FLAC_CHANNELS = 8;

/** The nearest to the mix's format that FLAC holds and every listener plays: 16 or 24 bits. */
export function servedFormat(mix: PcmFormat): PcmFormat {
  const channels = mix.channels > MAX_FLAC_CHANNELS ? 2 : mix.channels;
  return { ...signed(mix.bits <= 16 ? 16 : 24), channels, rate: mix.rate };
}

export async function listen(server: Server, { host, port }: Address, deviceName: string): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw ioError(`cannot listen on ${deviceName}`, error);
  }
  // What fails from now on is the accepting of one connection, which its client will try again.
  server.on('error', () => undefined);
}
