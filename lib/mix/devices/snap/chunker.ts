import { frameBytes, type PcmFormat } from '../../../pcm/format';
import { framesToMs, msToFrames } from '../device';
import { BLOCK_MS, type Chunk, type ChunkEncoder } from './encoders';

/** The silence after a sound. An encoder holds a block back, and snapclient drops what does not fill its card's period. */
const TAIL_MS = 300;

/** The tail is sent in steps, each once its time has passed, so that no sound can claim that time. */
const TAIL_STEP_MS = 50;

export interface TimedChunk extends Chunk {
  /** When its first frame is due, on the clock of `performance.now()`. */
  readonly dueMs: number;
}

/** Turns sound that comes and goes into chunks, each with its time. */
export class Chunker {
  /** When the frame after the last that was encoded is due. */
  private endMs = -Infinity;
  /** When the silence after the last sound is to end. */
  private tailEndMs = -Infinity;
  /** What went into the encoder and has yet to come out. */
  private heldFrames = 0;
  private tailTimer: NodeJS.Timeout | undefined;

  /**
   * A client plays the chunks that it holds back to back, and jumps only when it finds itself late. So a gap of up to
   * `bridgedMs` is sent as silence; in a longer one the client has run dry, and begins again at the right time.
   */
  constructor(
    private readonly encoder: ChunkEncoder,
    private readonly format: PcmFormat,
    private readonly bridgedMs: number,
    private readonly onChunk: (chunk: TimedChunk) => void,
  ) {}

  add(bytes: Uint8Array, followsGap: boolean, dueMs: number): void {
    if (followsGap) this.addSilenceUntil(dueMs - this.endMs <= this.bridgedMs ? dueMs : this.tailEndMs);
    this.endMs = dueMs;
    this.encode(bytes);
    this.tailEndMs = this.endMs + TAIL_MS;
    this.awaitTail(this.endMs);
  }

  close(): void {
    clearTimeout(this.tailTimer);
    this.encoder.close();
  }

  private awaitTail(fromMs: number): void {
    const untilMs = fromMs + TAIL_STEP_MS;
    const step = (): void => {
      this.addSilenceUntil(untilMs);
      if (untilMs < this.tailEndMs) this.awaitTail(untilMs);
    };
    clearTimeout(this.tailTimer);
    this.tailTimer = setTimeout(step, Math.max(0, untilMs - performance.now()) + 1).unref();
  }

  private addSilenceUntil(ms: number): void {
    const { rate } = this.format;
    const step = Math.max(1, msToFrames(BLOCK_MS, rate));
    for (let left = msToFrames(ms - this.endMs, rate); left > 0; left -= step) {
      this.encode(new Uint8Array(Math.min(left, step) * frameBytes(this.format)));
    }
  }

  private encode(bytes: Uint8Array): void {
    const frames = bytes.length / frameBytes(this.format);
    this.heldFrames += frames;
    this.endMs += framesToMs(frames, this.format.rate);
    for (const chunk of this.encoder.encode(bytes)) {
      this.onChunk({ ...chunk, dueMs: this.endMs - framesToMs(this.heldFrames, this.format.rate) });
      this.heldFrames -= chunk.frames;
    }
  }
}
