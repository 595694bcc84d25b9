// A child process that measures files. Unlike a thread, it can be ended at any moment, even inside a C library.

import { fork, type ChildProcess } from 'node:child_process';
import { AudioError, ioError, type ErrorKind } from '../base/errors';
import type { Loudness, MeasureOptions, Track } from './measure';

export interface Request {
  readonly track: Track;
  readonly options: MeasureOptions;
}

export type Reply = Loudness | { readonly kind: ErrorKind; readonly message: string };

export class MeasuringJob {
  private child: ChildProcess | undefined;

  /** One at a time. The process starts when it is first needed, and again if it has died. */
  async measure(request: Request): Promise<Loudness> {
    const child = this.child?.connected ? this.child : this.start();
    const reply = await new Promise<Reply>((resolve, reject) => {
      child.removeAllListeners('error').removeAllListeners('exit');
      child.on('error', (error) => reject(ioError('cannot run a job', error)));
      child.once('exit', (status, signal) =>
        reject(new AudioError('io', `its job ended with ${signal ?? `status ${status}`}`)),
      );
      child.once('message', (message) => resolve(message as Reply));
      if (child.connected) child.send(request);
    });
    if ('kind' in reply) throw new AudioError(reply.kind, reply.message);
    return reply;
  }

  /** Resolves when the process has ended. */
  close(): Promise<void> {
    const { child } = this;
    return new Promise((resolve) => (child?.kill() ? child.once('exit', () => resolve()) : resolve()));
  }

  private start(): ChildProcess {
    return (this.child = fork(`${__dirname}/job-main.js`, {
      execArgv: [],
      serialization: 'advanced',
      stdio: 'ignore',
    }));
  }
}
