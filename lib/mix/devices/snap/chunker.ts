import { frameBytes, type PcmFormat } from '../../../pcm/format';
import { framesToMs, msToFrames } from '../device';
import { BLOCK_MS, type Chunk, type ChunkEncoder } from './encoders';

/** Enough silence to push the end of a sound out of an encoder. */
const PUSH_MS = 3 * BLOCK_MS;

export interface TimedChunk extends Chunk {
  /** When its first frame is due, on the clock of `performance.now()`. */
  readonly dueMs: number;
}

/** Turns sound that comes and goes into chunks, each with its time. */
export class Chunker {
  /** When the frame after the last that was encoded is due. */
  private endMs = -Infinity;
  /** What went into the encoder and has yet to come out. */
  private heldFrames = 0;
  /** The silence that was added since the last sound. */
  private silentFrames = 0;
  private pushTimer: NodeJS.Timeout | undefined;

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
    const gapMs = followsGap ? dueMs - this.endMs : 0;
    if (gapMs <= this.bridgedMs) this.addSilence(msToFrames(gapMs, this.format.rate));
    else this.pushOut();
    this.endMs = dueMs;
    this.silentFrames = 0;
    this.encode(bytes);
    // By then the time of that silence has passed, so no sound can claim it.
    clearTimeout(this.pushTimer);
    this.pushTimer = setTimeout(() => this.pushOut(), this.endMs + PUSH_MS - performance.now()).unref();
  }

  close(): void {
    clearTimeout(this.pushTimer);
    this.pushOut();
    this.encoder.close();
  }

  private pushOut(): void {
    while (this.heldFrames > this.silentFrames) this.addSilence(this.stepFrames);
  }

  private get stepFrames(): number {
    return Math.max(1, msToFrames(BLOCK_MS, this.format.rate));
  }

  private addSilence(totalFrames: number): void {
    for (let left = totalFrames; left > 0; left -= this.stepFrames) {
      const frames = Math.min(left, this.stepFrames);
      this.silentFrames += frames;
      this.encode(new Uint8Array(frames * frameBytes(this.format)));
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
