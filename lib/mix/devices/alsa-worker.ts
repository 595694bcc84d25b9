// The ALSA thread: does each request in turn, and answers it.

import { parentPort } from 'node:worker_threads';
import { playbackNames, silenceErrors } from '../../../native/alsa';
import { errorMessage } from '../../base/errors';
import { readControls, writeControl } from './alsa-controls';
import { Card, type Fill, type Setup } from './alsa-playback';

let card: Card | undefined;

function openCard(): Card {
  if (!card) throw new Error('it is not open');
  return card;
}

const operations = {
  open(name: string, bufferFrames: number): Setup {
    operations.close();
    card = new Card(name, bufferFrames);
    return card.setup;
  },
  write: (bytes: Uint8Array): Fill => openCard().write(bytes),
  drop: (): void => openCard().drop(),
  close(): void {
    card?.close();
    card = undefined;
  },
  playbackNames,
  readControls,
  writeControl,
};

export type Operations = typeof operations;
export type Request = readonly [keyof Operations, ...unknown[]];
export type Reply = { readonly value: unknown } | { readonly failure: string };

silenceErrors();
parentPort!.on('message', ([name, ...parameters]: Request) => {
  let reply: Reply;
  try {
    reply = { value: (operations[name] as (...parameters: unknown[]) => unknown)(...parameters) };
  } catch (error) {
    reply = { failure: errorMessage(error) };
  }
  parentPort!.postMessage(reply);
});
parentPort!.postMessage('ready');
