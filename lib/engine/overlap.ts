import { ByteBuffer } from '../io/byte-buffer';

/** In frames. Run n answers for the frames from n × length, and is also fed `before` and `after` of its neighbours'. */
export interface RunShape {
  /** Infinity makes the stream one run. */
  readonly length: number;
  readonly before: number;
  readonly after: number;
}

/** Positions in the stream, in frames. */
export interface RunBounds {
  readonly index: number;
  readonly fedFrom: number;
  readonly from: number;
  /** Where the next run takes over, should the stream go on that far. */
  readonly to: number;
}

/** A piece of a run's input, valid until the next is asked for. */
export interface Cut {
  readonly run: RunBounds;
  readonly data: Uint8Array;
  readonly endsRun: boolean;
  readonly endsStream?: true;
}

export interface CutOptions {
  /** The position of the first chunk, which is no later than the first run's input. */
  readonly firstFrame?: number;
  readonly firstRun?: number;
  /** The most frames in one cut. */
  readonly pieceFrames?: number;
}

function boundsOf(index: number, { length, before }: RunShape): RunBounds {
  const from = index === 0 ? 0 : index * length;
  return { index, fedFrom: Math.max(0, from - before), from, to: from + length };
}

/** Cuts PCM into runs at fixed positions, passing it on as it arrives. */
export async function* overlappingRuns(
  chunks: AsyncIterable<Uint8Array>,
  bytesPerFrame: number,
  shape: RunShape,
  { firstFrame = 0, firstRun = 0, pieceFrames = Infinity }: CutOptions = {},
): AsyncGenerator<Cut, void, void> {
  const shared = new ByteBuffer();
  let run = boundsOf(firstRun, shape);
  let position = firstFrame;

  for await (let chunk of chunks) {
    while (chunk.length > 0) {
      const stop = position < run.fedFrom ? run.fedFrom : Math.min(run.to + shape.after, position + pieceFrames);
      const data = chunk.subarray(0, (stop - position) * bytesPerFrame);
      const start = position;
      chunk = chunk.subarray(data.length);
      position += data.length / bytesPerFrame;
      if (start < run.fedFrom) continue;
      shared.append(data.subarray(Math.max(0, run.to - shape.before - start) * bytesPerFrame));
      const endsRun = position === run.to + shape.after;
      yield { run, data, endsRun };
      if (!endsRun) continue;
      run = boundsOf(run.index + 1, shape);
      if (shared.length > 0) yield { run, data: shared.bytes, endsRun: false };
      shared.clear();
    }
  }
  const nothing = new Uint8Array(0);
  if (position <= run.to) return yield { run, data: nothing, endsRun: true, endsStream: true };
  yield { run, data: nothing, endsRun: true };
  yield { run: boundsOf(run.index + 1, shape), data: shared.bytes, endsRun: true, endsStream: true };
}
