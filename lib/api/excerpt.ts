import { DeferredFailure } from '../base/deferred-failure';
import { checkRange } from '../base/limits';
import { replaceFile } from '../io/replace';
import { drain, type Encoded } from '../io/sink';
import { cutSource } from '../media/cut';
import { copyOut } from './blocks';
import { promiseCall, streamCall } from './call';
import { aTime, READ_CHECKS, readOptionsOf, type ReadOptions } from './decode';
import { openInput, pathOf, type Input, type Path } from './input';
import { aBoolean, type Checks } from './options';
import { aTagEncoding } from './tags';

export interface ExcerptOptions extends ReadOptions {
  readonly startSeconds?: number;
  readonly endSeconds?: number;
  /** Give the output at the pace of play. */
  readonly realTime?: boolean;
  readonly tagEncoding?: string;
}

const CHECKS: Checks<ExcerptOptions> = {
  ...READ_CHECKS,
  startSeconds: aTime,
  endSeconds: aTime,
  realTime: aBoolean,
  tagEncoding: aTagEncoding,
};

function cutInput(
  input: Input,
  options: ExcerptOptions,
  ended: AbortSignal,
  rewritable: boolean,
  damage: DeferredFailure,
): Encoded {
  checkRange('endSeconds', options.endSeconds, options.startSeconds ?? 0, Number.MAX_SAFE_INTEGER);
  return cutSource(openInput(input, ended), readOptionsOf(options), rewritable, damage);
}

/** As audiocut into a pipe. Damage is thrown after all that could be read. */
export function excerpt(input: Input, options: ExcerptOptions = {}): AsyncGenerator<Uint8Array, void> {
  return streamCall('excerpt', options, CHECKS, async function* (checked, ended) {
    const damage = new DeferredFailure();
    for await (const chunk of cutInput(input, checked, ended, false, damage))
      if (chunk.length > 0) yield await copyOut(chunk);
    damage.rethrow();
  });
}

/** As audiocut into a file, which appears only when it is complete, and not at all if the input is damaged. */
export async function excerptFile(path: Path, input: Input, options: ExcerptOptions = {}): Promise<void> {
  await promiseCall('excerptFile', options, CHECKS, (checked, ended) =>
    replaceFile(pathOf(path), async (sink) => {
      const damage = new DeferredFailure();
      await drain(cutInput(input, checked, ended, sink.rewriteStart !== undefined, damage), sink);
      damage.rethrow();
      ended.throwIfAborted();
    }),
  );
}
