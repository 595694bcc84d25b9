// From the name of a device to the device. Each kind is loaded only when it is named.

import { resolve } from 'node:path';
import type { Runtime } from '../../engine/backend';
import { usageError } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { DEFAULT_FORMAT } from '../../pcm/format';
import { ClockedDevice, nowhere } from './clocked';
import { DEFAULT_BUFFER_MS, msToFrames, type Device, type Source } from './device';

export const DEFAULT_DEVICE = 'default';

/** Plan 9's name for the sound card stands for ours. */
export const withoutAlias = (name: string): string => (name === '/dev/audio' ? DEFAULT_DEVICE : name);

/** No device has such a name. */
export const looksLikePath = (name: string): boolean => /^\.{0,2}\//.test(withoutAlias(name));

export type DeviceName = { readonly name: string } & (
  | { readonly kind: 'null' | 'alsa' }
  | { readonly kind: 'file'; readonly path: string }
  | { readonly kind: 'rtp'; readonly host: string; readonly port: number }
);

/** Parses `null`, `file:PATH`, `rtp:HOST:PORT` or the name of an ALSA PCM. */
export function parseDeviceName(name: string): DeviceName {
  if (name === '' || name !== escapeControls(name)) throw usageError(`'${name}' cannot be the name of a device`);
  if (name === 'null') return { name, kind: 'null' };
  if (name.startsWith('file:')) {
    if (name === 'file:') throw usageError(`bad device '${name}': the form is file:PATH`);
    return { name, kind: 'file', path: resolve(name.slice('file:'.length)) };
  }
  if (name.startsWith('rtp:')) {
    const [, bracketed, plain, port] = /^rtp:(?:\[([^\]]+)\]|([^:/[\]]+)):(\d{1,5})$/.exec(name) ?? [];
    if (!(Number(port) >= 1 && Number(port) <= 65535)) {
      throw usageError(`bad device '${name}': the form is rtp:HOST:PORT, with a port from 1 to 65535`);
    }
    return { name, kind: 'rtp', host: (bracketed ?? plain)!, port: Number(port) };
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
      return new ClockedDevice(name, new (await import('./rtp')).RtpOutlet(name, parsed.host, parsed.port));
    case 'alsa':
      return new (await import('./alsa')).AlsaDevice(name, runtime);
  }
}

/** A device that is ready for `write`. */
export async function openDevice(name: string, runtime: Runtime = {}, bufferMs = DEFAULT_BUFFER_MS): Promise<Device> {
  const device = await createDevice(parseDeviceName(name), runtime);
  try {
    await device.acquire(msToFrames(bufferMs));
    return device;
  } catch (error) {
    await device.close();
    throw error;
  }
}
