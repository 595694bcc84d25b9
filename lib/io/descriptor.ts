import { constants, readFileSync } from 'node:fs';
import { loadModule } from '../base/lazy';

type Libc = typeof import('../../native/libc');

const loadLibc = (): Libc => loadModule<Libc>(`${__dirname}/../../native/libc`);

export interface DescriptorState {
  readonly offset: number;
  readonly appends: boolean;
  readonly blocks: boolean;
}

function stateOf(offset: number, flags: number): DescriptorState {
  return { offset, appends: (flags & constants.O_APPEND) !== 0, blocks: (flags & constants.O_NONBLOCK) === 0 };
}

function fromProc(fd: number): DescriptorState | undefined {
  const fields = /^pos:\s*(\d+)\s+flags:\s*([0-7]+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'));
  if (!fields) return undefined;
  return stateOf(Number(fields[1]), parseInt(fields[2]!, 8));
}

function fromLibc(fd: number): DescriptorState | undefined {
  const offset = loadLibc().descriptorOffset(fd);
  const flags = loadLibc().descriptorFlags(fd);
  if (offset === undefined || flags === undefined) return undefined;
  return stateOf(offset, flags);
}

/** Where an inherited descriptor stands, which Node cannot tell. Undefined: treat it as a pipe. */
export function descriptorState(fd: number): DescriptorState | undefined {
  for (const ask of [fromProc, fromLibc]) {
    try {
      return ask(fd);
    } catch {
      continue;
    }
  }
  return undefined;
}

/** The most that Linux grants an ordinary user. */
const WIDE_PIPE_BYTES = 1024 * 1024;

/** A pipe that carries this much in that time is part of a batch job. One that feeds a speaker is left short. */
const FAST_INPUT_BYTES = 2 * 1024 * 1024;
const FAST_INPUT_MS = 500;

/**
 * Is told the bytes that pass through a pipe, and widens a busy one from its usual 64 KiB, so that the processes at its
 * ends wait less for each other. That is only a gain in speed, so a refusal is no failure.
 */
export function pipeWidener(fd: number): (sizeInBytes: number) => void {
  let since = 0;
  let passedBytes = 0;
  return (sizeInBytes) => {
    if (passedBytes >= FAST_INPUT_BYTES) return;
    if (Date.now() - since > FAST_INPUT_MS) [since, passedBytes] = [Date.now(), 0];
    if ((passedBytes += sizeInBytes) < FAST_INPUT_BYTES) return;
    try {
      loadLibc().setPipeCapacity(fd, WIDE_PIPE_BYTES);
    } catch {
      return;
    }
  };
}
