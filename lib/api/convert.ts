import { convertBlocks } from '../pcm/convert';
import type * as converter from '../pcm/converter';
import { QUALITIES } from '../pcm/resample/resampler';
import { blocksIn, blocksOut, type Block, type Blocks } from './blocks';
import { streamCall } from './call';
import { aBoolean, aFunction, formatTarget, oneOf, type CallOptions, type Checks } from './options';

export interface ConvertOptions extends CallOptions, Pick<converter.ConvertOptions, 'quality' | 'dither'> {}

export interface ClipOptions extends CallOptions, converter.ClipOptions {}

export const CONVERT_CHECKS: Checks<ConvertOptions> = { quality: oneOf(...QUALITIES), dither: aBoolean };

/** Parts that `format` leaves out are those of the first block. */
export function convert(
  blocks: Blocks,
  format: string,
  options: ConvertOptions & ClipOptions = {},
): AsyncGenerator<Block, void> {
  return streamCall('convert', options, { ...CONVERT_CHECKS, onClip: aFunction }, (checked, ended) =>
    blocksOut(convertBlocks(blocksIn(blocks, ended), formatTarget(format), checked)),
  );
}
