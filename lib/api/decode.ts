import { checkRange } from '../base/limits';
import { decodeInputs } from '../media/decode';
import { DEFAULT_FORMAT } from '../pcm/format';
import { rawBlocks } from '../pcm/raw';
import { blocksOut, type Block } from './blocks';
import { streamCall } from './call';
import { CONVERT_CHECKS, type ConvertOptions } from './convert';
import { openInput, type Input } from './input';
import {
  aBoolean,
  aFunction,
  aNumberIn,
  aString,
  emitWarning,
  formatTarget,
  type CallOptions,
  type Checks,
} from './options';

/** How a file is read. */
export interface ReadOptions extends CallOptions {
  /** Which of several audio tracks to read, from 1. */
  readonly track?: number;
  readonly ignoreCrc?: boolean;
  readonly ignoreLength?: boolean;
  /** Hears what the commands would say on stderr without failing. By default that is a process warning. */
  readonly onWarning?: (message: string) => void;
}

export interface DecodeOptions extends ConvertOptions, ReadOptions {
  /** A format string. Parts that it leaves out are the source's own. */
  readonly format?: string;
  readonly startSeconds?: number;
  readonly endSeconds?: number;
}

export const READ_CHECKS: Checks<ReadOptions> = {
  track: aNumberIn(1, Number.MAX_SAFE_INTEGER, 1),
  ignoreCrc: aBoolean,
  ignoreLength: aBoolean,
  onWarning: aFunction,
};

export const aTime = aNumberIn(0, Number.MAX_SAFE_INTEGER);

const DECODE_CHECKS: Checks<DecodeOptions> = {
  ...CONVERT_CHECKS,
  ...READ_CHECKS,
  format: aString,
  startSeconds: aTime,
  endSeconds: aTime,
};

/** With `onWarning` as the library's `warn`. */
export function readOptionsOf<Options extends ReadOptions>(
  options: Options,
): Options & { warn: (message: string) => void } {
  return { ...options, warn: options.onWarning ?? ((message) => emitWarning(message, 'AUDIO9_INPUT')) };
}

/** Decodes any format that anydec does. Damage is thrown after all the audio that could be decoded. */
export function decode(input: Input, options: DecodeOptions = {}): AsyncGenerator<Block, void> {
  return streamCall('decode', options, DECODE_CHECKS, (checked, ended) => {
    checkRange('endSeconds', checked.endSeconds, checked.startSeconds ?? 0, Number.MAX_SAFE_INTEGER);
    const source = openInput(input, ended);
    return blocksOut(
      decodeInputs([{ open: () => source }], { ...readOptionsOf(checked), target: formatTarget(checked.format) }),
    );
  });
}

/** Reads headerless PCM. Parts that `format` leaves out come from s16c2r44100. A last partial frame is dropped. */
export function readPcm(input: Input, format?: string, options: CallOptions = {}): AsyncGenerator<Block, void> {
  return streamCall('readPcm', options, {}, (_, ended) =>
    blocksOut(rawBlocks(openInput(input, ended), formatTarget(format)(DEFAULT_FORMAT))),
  );
}
