// What a measuring job does: it answers each request, and ends when its parent does.

import { AudioError, errorMessage } from '../base/errors';
import type { Reply, Request } from './job';
import { measureTrack } from './measure';

// eslint-disable-next-line no-restricted-globals -- this process is ours, and not that of a program that hosts the library
const self = process;

const failureOf = (error: unknown): Reply =>
  error instanceof AudioError
    ? { kind: error.kind, message: error.message }
    : { kind: 'io', message: `internal error: ${errorMessage(error)}` };

self.on('disconnect', () => self.exit());
self.on('message', ({ track, options }: Request) => {
  void measureTrack(track, options)
    .catch(failureOf)
    .then((reply) => self.send!(reply));
});
