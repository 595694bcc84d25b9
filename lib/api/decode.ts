import { decodeInputs } from '../media/decode';
import { DEFAULT_FORMAT } from '../pcm/format';
import { rawBlocks } from '../pcm/raw';
import { blocksOut, type Block } from './blocks';
import { streamCall } from './call';
import { CONVERT_CHECKS, type ConvertOptions } from './convert';
import { openInput, type Input } from './input';
import { aBoolean, aNumberIn, aString, formatTarget, type CallOptions, type Checks } from './options';

export interface DecodeOptions extends ConvertOptions {
  /** A format string. Parts that it leaves out are the source's own. */
  readonly format?: string;
  readonly startSeconds?: number;
  readonly ignoreCrc?: boolean;
}

const DECODE_CHECKS: Checks<DecodeOptions> = {
  ...CONVERT_CHECKS,
  format: aString,
  startSeconds: aNumberIn(0, Number.MAX_SAFE_INTEGER),
  ignoreCrc: aBoolean,
};

/** Decodes any format that anydec does. Damage is thrown after all the audio that could be decoded. */
export function decode(input: Input, options: DecodeOptions = {}): AsyncGenerator<Block, void> {
  return streamCall('decode', options, DECODE_CHECKS, (checked, ended) => {
    const source = openInput(input, ended);
    return blocksOut(decodeInputs([{ open: () => source }], { ...checked, target: formatTarget(checked.format) }));
  });
}

/** Reads headerless PCM. Parts that `format` leaves out come from s16c2r44100. A last partial frame is dropped. */
export function readPcm(input: Input, format?: string, options: CallOptions = {}): AsyncGenerator<Block, void> {
  return streamCall('readPcm', options, {}, (_, ended) =>
    blocksOut(rawBlocks(openInput(input, ended), formatTarget(format)(DEFAULT_FORMAT))),
  );
}
