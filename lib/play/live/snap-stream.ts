// Puts a Snapcast server's messages on a timeline: its chunks in the default format, and its clock as ours.

import type { Runtime } from '../../engine/backend';
import { malformed } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { ByteBuffer } from '../../io/byte-buffer';
import { FRAME_BYTES, framesToMs, msToFrames } from '../../mix/devices/device';
import type { Message, Settings } from '../../net/snapcast';
import { Converter, planConversion } from '../../pcm/converter';
import { DEFAULT_FORMAT, frameBytes } from '../../pcm/format';
import { RecentValues } from './recent-values';
import { openChunkDecoder, type ChunkDecoder } from './snap-decoders';
import type { Timeline } from './timeline';

/** The server's clock is taken from this many questions and answers: four seconds' worth. */
const EXCHANGES = 16;

/** A chunk that is further than this from where the last one ended begins a new run. Less is the drift of a clock. */
const MAX_DRIFT_MS = 5;

/** A resampler gives up the end of a run this long before that is to be heard, unless more has come. */
const RUN_END_MS = 300;

/** A server sends a chunk ahead by its buffer, so one that is further from now than this has a false time. */
const MAX_LEAD_MS = 60_000;

/** Chunks that follow one another with no gap. */
interface Run {
  readonly converter: Converter;
  /** Where the next chunk will lie, with a fraction. */
  inPosition: number;
  /** Where the next converted frame will, which lags by what the resampler holds. */
  outPosition: number;
}

/** For one connection. */
export class SnapStream {
  settings: Settings | undefined;
  private readonly there = new RecentValues(EXCHANGES);
  private readonly back = new RecentValues(EXCHANGES);
  /** The server's clock less ours. */
  private offsetMs: number | undefined;
  /** The time of position 0, as the server stamps its chunks. */
  private originMs: number | undefined;
  private decoder: ChunkDecoder | undefined;
  private run: Run | undefined;
  private runTimer: NodeJS.Timeout | undefined;
  private readonly converted = new ByteBuffer();
  private serial = 0;

  constructor(
    private readonly timeline: Timeline,
    private readonly runtime: Runtime,
  ) {}

  /** Whether the server has said all that it says before any sound. */
  get isJoined(): boolean {
    return this.settings !== undefined && this.decoder !== undefined;
  }

  /** Whether there are enough readings of the server's clock. */
  get isInStep(): boolean {
    return this.there.isFull;
  }

  async take({ sentMs, body }: Message, receivedMs: number): Promise<void> {
    // Any message shows the server's clock roughly, which will do until it has answered.
    this.offsetMs ??= sentMs - receivedMs;
    if (body.kind === 'error') throw malformed(`the server refuses: ${escapeControls(body.text.slice(0, 200))}`);
    if (body.kind === 'settings') this.settings = body;
    if (body.kind === 'time') this.addExchange(body.transitMs, receivedMs - sentMs);
    if (body.kind === 'chunk' && this.isJoined) this.addChunk(body.timeMs, body.payload, receivedMs);
    if (body.kind === 'codec') {
      this.close();
      this.decoder = await openChunkDecoder(body.codec, body.header, this.runtime);
    }
    if (this.originMs !== undefined) this.timeline.originMs = this.heardAtMs(this.originMs);
  }

  close(): void {
    this.endRun();
    this.decoder?.close();
    this.decoder = undefined;
  }

  /** When the sound with this stamp is to be heard, by our clock. */
  private heardAtMs(stampMs: number): number {
    return stampMs - this.offsetMs! + this.settings!.bufferMs - this.settings!.latency;
  }

  /** Each way is the clock at its end less the other clock at its start. Their quickest times are taken to be equal. */
  private addExchange(thereMs: number, backMs: number): void {
    this.there.add(thereMs);
    this.back.add(backMs);
    this.offsetMs = (this.there.quantile(0) - this.back.quantile(0)) / 2;
  }

  private addChunk(stampMs: number, payload: Buffer, receivedMs: number): void {
    const { format } = this.decoder!;
    const bytes = this.decoder!.decode(payload);
    const leadMs = this.heardAtMs(stampMs) - receivedMs;
    if (leadMs > MAX_LEAD_MS) throw malformed('a chunk from the server is over a minute early');
    if (this.originMs === undefined) this.timeline.clear();
    const position = (stampMs - (this.originMs ??= stampMs)) / framesToMs(1);
    if (this.run && Math.abs(position - this.run.inPosition) > msToFrames(MAX_DRIFT_MS)) this.endRun();
    const run = (this.run ??= {
      converter: new Converter(planConversion(format, DEFAULT_FORMAT, this.runtime)),
      inPosition: Math.round(position),
      outPosition: Math.round(position),
    });
    this.originMs = stampMs - framesToMs(run.inPosition);
    run.inPosition += (bytes.length / frameBytes(format)) * (DEFAULT_FORMAT.rate / format.rate);
    run.converter.push(bytes, this.converted);
    this.pass(run);
    if (format.rate === DEFAULT_FORMAT.rate) return;
    clearTimeout(this.runTimer);
    this.runTimer = setTimeout(() => this.endRun(), Math.max(RUN_END_MS, leadMs - RUN_END_MS));
  }

  private endRun(): void {
    const { run } = this;
    this.run = undefined;
    clearTimeout(this.runTimer);
    if (!run) return;
    run.converter.end(this.converted);
    run.converter.close();
    this.pass(run);
  }

  private pass(run: Run): void {
    if (this.converted.length > 0) this.timeline.add(this.serial++, run.outPosition, this.converted.bytes);
    run.outPosition += this.converted.length / FRAME_BYTES;
    this.converted.clear();
  }
}
