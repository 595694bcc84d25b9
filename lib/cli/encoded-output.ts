import { errorCode } from '../base/errors';
import { backgroundWriter } from '../io/background-writer';
import { pipeWidener } from '../io/descriptor';
import type { Sink } from '../io/sink';
import type { Block } from '../pcm/format';
import { encodeTo, type EncodeContext, type Encoder } from '../stream/encoder';
import { restrainOptimiser } from './optimiser';
import { finishOnSignal, wasSignalled } from './signals';
import { latestInput } from './stdio';

/** How long live input is still read after a signal. A recorder that got the same one has a last buffer to write. */
const LINGER_MS = 100;

const readsFile = (): boolean => latestInput()?.sizeInBytes !== undefined;

async function* untilSignal(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
  try {
    for await (const block of blocks) {
      yield block;
      // A file is read and written without waiting, so a signal needs this turn of the event loop to be seen.
      await new Promise(setImmediate);
      if (wasSignalled() && readsFile()) return;
    }
  } catch (error) {
    // It was the signal that cut the input short.
    if (!wasSignalled() || errorCode(error) !== undefined) throw error;
  }
}

/** A reader that has stalled must not keep us from seeing signals. */
function interruptible(sink: Sink): Sink {
  if (sink.rewriteStart) return sink;
  const write = backgroundWriter(1);
  const passed = pipeWidener(1);
  return {
    ...sink,
    async writeAsync(bytes) {
      for (let done = 0; done < bytes.length;) done += await write(bytes.subarray(done));
      passed(bytes.length);
    },
  };
}

/** As `encodeTo`, for the sink of `openOutput`. The first signal ends the input, and the file is finished as usual. */
export function encodeToStdout(
  sink: Sink,
  blocks: AsyncIterable<Block>,
  encoder: Encoder,
  context: Partial<Omit<EncodeContext, 'rewritable'>>,
): Promise<void> {
  restrainOptimiser();
  finishOnSignal(() => setInterval(() => readsFile() || latestInput()?.stop(), LINGER_MS).unref());
  return encodeTo(interruptible(sink), untilSignal(blocks), encoder, context);
}
