import { DEFAULT_FORMAT } from '../pcm/format';
import { blocksOut, type Block } from './blocks';
import { streamCall } from './call';
import { aFunction, aNumberIn, aString, emitWarning, formatTarget, type CallOptions, type Checks } from './options';

export interface RecordOptions extends CallOptions {
  /** An ALSA PCM; `default` by default. */
  readonly device?: string;
  /** Parts that it leaves out are those of the default format. */
  readonly format?: string;
  /** Without it, the recording goes on until the loop is left. */
  readonly durationSeconds?: number;
  /** Gets a line for each gap in the recording. By default that is a process warning. */
  readonly onOverrun?: (message: string) => void;
}

const RECORD_CHECKS: Checks<RecordOptions> = {
  device: aString,
  format: aString,
  durationSeconds: aNumberIn(0, Number.MAX_SAFE_INTEGER),
  onOverrun: aFunction,
};

async function* recorded(options: RecordOptions, ended: AbortSignal): AsyncGenerator<Block, void> {
  const { capture } = await import('../mix/capture');
  yield* blocksOut(
    capture({
      ...options,
      format: formatTarget(options.format)(DEFAULT_FORMAT),
      seconds: options.durationSeconds,
      shouldStop: () => ended.aborted,
      onOverrun: options.onOverrun ?? ((message) => emitWarning(message, 'AUDIO9_OVERRUN')),
    }),
  );
}

/** Records from a sound card, as audiorec(1) does. */
export function record(options: RecordOptions = {}): AsyncGenerator<Block, void> {
  return streamCall('record', options, RECORD_CHECKS, recorded);
}
