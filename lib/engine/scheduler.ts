import { Condition } from '../base/condition';
import { AudioError } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';
import { loadModule } from '../base/lazy';
import { NO_PACKETS, type Job } from './codec';
import type { LocalRunner, Piece, RunResult } from './local-runner';
import type { Recall } from './pool';
import { executeRun, packetsAt, type RunReply, type RunRequest, type Span } from './run';

type Pool = typeof import('./pool');

/** Input that brings fewer bytes than this in that time is live: its run is streamed on the main thread, not waited for. */
const FAST_INPUT_BYTES = 64 * 1024;
const PATIENCE_MS = 20;

/** Each earlier stage on this thread, such as a resampler, takes a turn or two of the event loop to make a piece. */
const TURNS_FOR_A_PIECE = 8;

/**
 * The fewest whole runs for which a worker is started. With fewer, the main thread would be done before it was ready.
 */
const RUNS_FOR_A_WORKER = 3;

/** Runs that are in memory at once, beyond one for each thread. */
const SPARE_RUNS = 6;

/** With its output. Of runs larger than this, only two are in memory for each thread, and two more. */
const LARGE_RUN_BYTES = 8 * 1024 * 1024;

/**
 * The size that a run's buffer starts at, which suits most. Untouched pages cost nothing, while growing would copy,
 * and leave garbage.
 */
const FIRST_BUFFER_BYTES = 7 * 1024 * 1024;

interface Buffers {
  readonly input: ByteBuffer;
  output: ArrayBufferLike;
}

interface Run<Note> {
  readonly job: Job | undefined;
  readonly buffers: Buffers;
  readonly spans: Span[];
  readonly notes: Note[];
  /** Its last piece has come. */
  whole: boolean;
  isUnbounded?: boolean;
  state: 'waiting' | 'away' | 'here' | 'streaming' | 'done';
  /** While it is away. */
  recall?: Recall;
  reply?: RunReply;
}

/**
 * By the module of their job, since a buffer costs the memory of its largest use. They are kept between streams: shared
 * memory is slow to be collected, and a chain of streams would pile it up.
 */
const spare = new Map<string | undefined, Buffers[]>();

/** For each module: enough for one stream with the default threads. */
const MAX_SPARE_BUFFERS = 12;

function takeBuffers(job: Job | undefined): Buffers {
  const storage = (): SharedArrayBuffer => new SharedArrayBuffer(job ? FIRST_BUFFER_BYTES : 0);
  const buffers = spare.get(job?.module)?.pop() ?? { input: new ByteBuffer(storage()), output: storage() };
  buffers.input.clear();
  return buffers;
}

function recycle({ job, buffers }: Run<unknown>): void {
  const kept = spare.get(job?.module) ?? [];
  if (kept.length < MAX_SPARE_BUFFERS) spare.set(job?.module, [...kept, buffers]);
}

/**
 * Spreads runs over the workers and the main thread, and gives their results in order.
 * One task gathers pieces into a bounded queue of runs, while `results` works the queue off.
 */
export class Scheduler<Note> {
  private readonly queue: Run<Note>[] = [];
  private pool: Pool | undefined;
  private turnsSincePiece = 0;
  private wholeRuns = 0;
  /** The largest input and output of a run so far. */
  private inputBytes = 0;
  private outputBytes = 0;
  private gathered = false;
  /** Since when we have had nothing to do but wait for a run to fill, and what has come meanwhile. */
  private wait: { readonly since: number; bytes: number } | undefined;
  private stopped = false;
  private failure: { error: unknown } | undefined;
  /** Notified when there may be something to work on, and when there may be room to gather more. */
  private readonly work = new Condition();
  private readonly room = new Condition();

  constructor(
    private readonly threads: number,
    private readonly local: LocalRunner,
  ) {}

  async *results(pieces: AsyncIterable<Piece<Note>>): AsyncGenerator<RunResult<Note>> {
    void this.gather(pieces);
    try {
      while (this.queue.length > 0 || !this.gathered) {
        // A turn of the event loop lets input and the workers' replies in.
        await new Promise(setImmediate);
        this.dispatch();
        const head = this.queue[0];
        if (head?.state === 'done') yield* this.deliver(head);
        else if (head && this.shouldStream(head)) yield* this.stream(head);
        else if (this.isFilling()) continue;
        else if (head || !this.gathered) await (this.workHere() ?? this.idle(head));
      }
      if (this.failure) throw this.failure.error;
    } finally {
      this.stopped = true;
      this.room.notify();
      this.local.close();
      // A worker may still be writing to those of a run that is away.
      for (const run of this.queue) if (run.state !== 'away' || run.recall!()) recycle(run);
    }
  }

  private async gather(pieces: AsyncIterable<Piece<Note>>): Promise<void> {
    try {
      for await (const piece of pieces) {
        if (this.stopped) break;
        this.add(piece);
        this.work.notify();
        while (this.isFull() && !this.stopped) await this.room.wait();
      }
    } catch (error) {
      this.failure = { error };
    }
    this.gathered = true;
    this.work.notify();
  }

  /** While input comes, the queue is filled first, or the workers would run dry during a run of our own. */
  private isFilling(): boolean {
    return !this.gathered && !this.isFull() && this.turnsSincePiece++ < TURNS_FOR_A_PIECE;
  }

  private isFull(): boolean {
    const { queue, threads } = this;
    const last = queue.at(-1);
    if (!last?.whole) return last?.isUnbounded === true && last.spans.length > 0;
    return queue.length >= threads + SPARE_RUNS || (queue.length > 2 * threads + 1 && this.hasLargeRuns());
  }

  private hasLargeRuns(): boolean {
    return this.inputBytes + this.outputBytes > LARGE_RUN_BYTES;
  }

  private add({ job, packets, endsRun, isUnbounded, note }: Piece<Note>): void {
    let run = this.queue.at(-1);
    if (!run || run.whole) {
      run = { job, buffers: takeBuffers(job), spans: [], notes: [], whole: false, state: job ? 'waiting' : 'done' };
      this.queue.push(run);
    }
    const { input } = run.buffers;
    run.spans.push({ start: input.length, end: input.length + packets.data.length, sizes: [...packets.sizes] });
    input.append(packets.data);
    this.inputBytes = Math.max(this.inputBytes, input.length);
    run.notes.push(note);
    this.turnsSincePiece = 0;
    run.whole = endsRun || !job;
    if (isUnbounded) [run.isUnbounded, run.state] = [true, 'streaming'];
    // The first worker starts at once, since gathering a whole window takes a good part of its start-up time.
    if (job && run.whole && run.state === 'waiting' && ++this.wholeRuns === RUNS_FOR_A_WORKER) this.dispatch();
    if (this.wait) this.wait.bytes += packets.data.length;
  }

  private requestFor(run: Run<Note>): RunRequest {
    return { job: run.job!, input: run.buffers.input.storage, spans: run.spans, output: run.buffers.output };
  }

  /** Up to one for each of these runs but one, which is the main thread's. */
  private addWorkers(runs: readonly Run<Note>[]): void {
    this.pool ??= loadModule<Pool>(`${__dirname}/pool`);
    this.pool.addWorkers(Math.min(this.threads, runs.length) - 1, runs.at(-1)!.job!);
  }

  private dispatch(): void {
    const pending = this.queue.filter(({ whole, state }) => whole && (state === 'waiting' || state === 'away'));
    if (this.wholeRuns >= RUNS_FOR_A_WORKER && pending.length > 1) this.addWorkers(pending);
    if (!this.pool) return;
    for (const run of pending.filter(({ state }) => state === 'waiting')) {
      run.recall = this.pool.submitRun(this.threads - 1, this.requestFor(run), (reply) => this.finish(run, reply));
      if (!run.recall) break;
      run.state = 'away';
    }
  }

  /** Does the earliest run that no worker has begun, if there is one. */
  private workHere(): Promise<void> | undefined {
    const run = this.queue.find(({ whole, state, recall }) =>
      state === 'away' ? recall!() : whole && state === 'waiting',
    );
    if (!run) return undefined;
    run.state = 'here';
    this.dispatch();
    return executeRun(this.requestFor(run)).then((reply) => this.finish(run, reply));
  }

  private finish(run: Run<Note>, reply: RunReply | undefined): void {
    run.state = reply ? 'done' : 'waiting';
    run.reply = reply;
    if (reply) run.buffers.output = reply.output;
    this.outputBytes = Math.max(this.outputBytes, reply?.spans.at(-1)?.end ?? 0);
    if (this.stopped) recycle(run);
    this.work.notify();
  }

  private *deliver(run: Run<Note>): Generator<RunResult<Note>> {
    const { reply, notes } = run;
    if (!reply) yield { input: NO_PACKETS, packets: NO_PACKETS, note: notes[0]! };
    for (const [index, span] of reply?.spans.entries() ?? []) {
      const input = packetsAt(run.buffers.input.storage, run.spans[index]!);
      yield { input, packets: packetsAt(reply!.output, span), note: notes[index]! };
    }
    if (reply?.failure) throw new AudioError(reply.failure.kind, reply.failure.message, reply.failure.code);
    this.retire(run);
  }

  private shouldStream(head: Run<Note>): boolean {
    if (head.whole) return head.state === 'streaming';
    if (this.gathered || head.spans.length === 0) return this.gathered;
    if (head.isUnbounded) return true;
    const { wait } = this;
    if (wait && Math.abs(Date.now() - wait.since) < PATIENCE_MS) return false;
    this.wait = { since: Date.now(), bytes: 0 };
    return wait !== undefined && wait.bytes < FAST_INPUT_BYTES;
  }

  /** Does the pieces that have come so far. The rest of the run is then bound to this thread. */
  private async *stream(run: Run<Note>): AsyncGenerator<RunResult<Note>> {
    run.state = 'streaming';
    for (let span = run.spans.shift(); span; span = run.spans.shift()) {
      const packets = packetsAt(run.buffers.input.storage, span);
      const endsRun = run.whole && run.spans.length === 0;
      yield await this.local.run({ job: run.job, packets, endsRun, note: run.notes.shift()! });
    }
    this.wait = undefined;
    if (run.whole || this.gathered) return this.retire(run);
    run.buffers.input.clear();
    this.room.notify();
  }

  private retire(run: Run<Note>): void {
    this.wait = undefined;
    this.queue.shift();
    recycle(run);
    this.room.notify();
  }

  private idle(head: Run<Note> | undefined): Promise<void> {
    return this.work.wait(head && !head.whole && head.spans.length > 0 ? PATIENCE_MS : undefined);
  }
}
