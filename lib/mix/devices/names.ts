// From the name of a device to the device. Each kind is loaded only when it is named.

import { resolve } from 'node:path';
import type { Runtime } from '../../engine/backend';
import { usageError, withSubject } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { LOOPBACK, MAX_PORT, parseEndpoint, type Address } from '../../net/endpoint';
import { PORT_OFFSET } from '../../net/rtp';
import { MAX_DELAY_MS } from '../../net/snapcast';
import { DEFAULT_FORMAT } from '../../pcm/format';
import { ClockedDevice, nowhere } from './clocked';
import type { Device, Source } from './device';

export const DEFAULT_DEVICE = 'default';

/** Plan 9's name for the sound card stands for ours. */
export const withoutAlias = (name: string): string => (name === '/dev/audio' ? DEFAULT_DEVICE : name);

/** No device has such a name. */
export const looksLikePath = (name: string): boolean => /^\.{0,2}\//.test(withoutAlias(name));

export type DeviceName = { readonly name: string } & (
  { readonly kind: 'null' | 'alsa' | 'ao' } | { readonly kind: 'file'; readonly path: string } | NetworkName
);

type NetworkName = Address &
  (
    | { readonly kind: 'rtp'; readonly fec?: true }
    | { readonly kind: 'snap'; readonly pcm?: true; readonly buffer?: number }
    | { readonly kind: 'http' }
  );

/** As in snapserver. A client needs much of it to fill its own card's buffer. */
const MIN_SNAP_BUFFER_MS = 400;

function parseNetworkName(kind: NetworkName['kind'], text: string): NetworkName {
  switch (kind) {
    case 'rtp': {
      const target = parseEndpoint(text, { usage: 'rtp:HOST:PORT[?fec]', options: { fec: 'flag' } });
      const highest = MAX_PORT - PORT_OFFSET.rows;
      if (target.fec && target.port > highest) throw usageError(`with fec, the highest port is ${highest}`);
      return { kind, ...target };
    }
    case 'snap': {
      const options = { flac: 'flag', pcm: 'flag', buffer: [MIN_SNAP_BUFFER_MS, MAX_DELAY_MS] } as const;
      const { flac, ...server } = parseEndpoint(text, { usage: 'snap:[HOST:]PORT', host: LOOPBACK, options });
      if (flac && server.pcm) throw usageError('it serves one codec, flac or pcm');
      return { kind, ...server };
    }
    case 'http':
      return { kind, ...parseEndpoint(text, { usage: 'http:[HOST:]PORT', host: LOOPBACK, options: {} }) };
  }
}

/** Parses `null`, `ao:DRIVER`, `file:PATH`, a network device or the name of an ALSA PCM. */
export function parseDeviceName(name: string): DeviceName {
  if (name === '' || name !== escapeControls(name)) throw usageError(`'${name}' cannot be the name of a device`);
  if (name === 'null') return { name, kind: 'null' };
  if (name.startsWith('ao:')) return { name, kind: 'ao' };
  if (name.startsWith('file:')) {
    if (name === 'file:') throw usageError(`bad device '${name}': the form is file:PATH`);
    return { name, kind: 'file', path: resolve(name.slice('file:'.length)) };
  }
  const network = (['rtp', 'snap', 'http'] as const).find((kind) => name.startsWith(`${kind}:`));
  try {
    if (network) return { name, ...parseNetworkName(network, name.slice(network.length + 1)) };
  } catch (error) {
    throw withSubject(`bad device '${name}'`, error);
  }
  if (looksLikePath(name)) throw usageError(`bad device '${name}': to play into a file, say file:${name}`);
  return { name: withoutAlias(name), kind: 'alsa' };
}

const PLAIN_SOURCE: Source = { format: DEFAULT_FORMAT, title: '', warn: () => undefined };

/** A device that has yet to be acquired. A file that is missing is made now. */
export async function createDevice(parsed: DeviceName, runtime: Runtime = {}, source = PLAIN_SOURCE): Promise<Device> {
  const { name } = parsed;
  switch (parsed.kind) {
    case 'null':
      return new ClockedDevice(name, nowhere(source.format));
    case 'file': {
      const outlet = new (await import('./file')).FileOutlet(name, parsed.path, source.format);
      await outlet.create();
      return new ClockedDevice(name, outlet);
    }
    case 'rtp':
      return new ClockedDevice(name, new (await import('./rtp')).RtpOutlet(name, parsed));
    case 'snap':
      return new ClockedDevice(name, new (await import('./snap/server')).SnapOutlet(name, parsed, source, runtime));
    case 'http':
      return new ClockedDevice(name, new (await import('./http/outlet')).HttpOutlet(name, parsed, source, runtime));
    case 'alsa':
      return new (await import('./card')).CardDevice(name, 'alsa', name, source.format, runtime);
    case 'ao':
      return new (await import('./card')).CardDevice(name, 'ao', name.slice('ao:'.length), source.format, runtime);
  }
}
