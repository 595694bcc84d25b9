// A driver thread: does each request in turn, and answers it. A library is loaded by the first request that needs it.

import { parentPort } from 'node:worker_threads';
import { errorCode, errorMessage } from '../../base/errors';
import { loadModule } from '../../base/lazy';
import type { PcmFormat } from '../../pcm/format';
import type { Captured, Microphone } from './alsa-capture';
import type { Control } from './device';
import type { Driver, Fill, Setup, Speaker } from './driver';

let opened: Speaker | Microphone | undefined;

function speaker(): Speaker {
  if (!opened || !('write' in opened)) throw new Error('it is not open');
  return opened;
}

const alsaPlayback = (): typeof import('./alsa-playback') => loadModule(`${__dirname}/alsa-playback`);
const alsaCapture = (): typeof import('./alsa-capture') => loadModule(`${__dirname}/alsa-capture`);
const alsaControls = (): typeof import('./alsa-controls') => loadModule(`${__dirname}/alsa-controls`);
const aoPlayback = (): typeof import('./ao-playback') => loadModule(`${__dirname}/ao-playback`);

const operations = {
  /** So that the time which this takes on a busy machine is not held against the first call. */
  load(driver: Driver): void {
    for (const load of driver === 'ao' ? [aoPlayback] : [alsaPlayback, alsaCapture, alsaControls]) load();
  },
  open(driver: Driver, name: string, wanted: Setup): Setup {
    operations.close();
    opened = new (driver === 'ao' ? aoPlayback().AoSpeaker : alsaPlayback().AlsaSpeaker)(name, wanted);
    return opened.setup;
  },
  write: (bytes: Uint8Array): Fill => speaker().write(bytes),
  drop: (): void => speaker().drop(),
  openCapture(name: string, wanted: PcmFormat): Setup {
    operations.close();
    opened = new (alsaCapture().Microphone)(name, wanted);
    return opened.setup;
  },
  read: (): Captured => (opened as Microphone).read(),
  close(): void {
    opened?.close();
    opened = undefined;
  },
  playbackNames: (): string[] => alsaControls().playbackNames(),
  readControls: (name: string): Control[] => alsaControls().readControls(name),
  writeControl: (name: string, control: Control): void => alsaControls().writeControl(name, control),
};

export type Operations = typeof operations;
export type Request = readonly [keyof Operations, ...unknown[]];
export type Reply = { readonly value: unknown } | { readonly failure: string; readonly code?: string };

parentPort!.on('message', ([name, ...parameters]: Request) => {
  let reply: Reply;
  try {
    reply = { value: (operations[name] as (...parameters: unknown[]) => unknown)(...parameters) };
  } catch (error) {
    reply = { failure: errorMessage(error), code: errorCode(error) };
  }
  parentPort!.postMessage(reply);
});
