import { FRAME_BYTES, framesToMs, msToFrames } from '../../mix/devices/device';

/** Far more than any sender is ahead by. The count bounds the work of sorting tiny pieces in. */
const MAX_HELD = { frames: msToFrames(30_000), pieces: 20_000 };

interface Piece {
  /** Counts the sender's packets or chunks, so that a missing one can be told from a pause. */
  readonly serial: number;
  readonly start: number;
  readonly end: number;
  readonly samples: Int16Array;
  isPlayed: boolean;
}

/** Received sound in the default format, in order, each frame at its position. Where nothing came there is silence. */
export class Timeline {
  /** When position 0 is to be heard, on the clock of `performance.now()`. The receiver keeps it true to the sender. */
  originMs = 0;
  /** Sound that never came, or came too late. */
  lostFrames = 0;
  private readonly pieces: Piece[] = [];
  private heldFrames = 0;
  /** The last piece that was passed. */
  private passed: Piece | undefined;

  constructor(private readonly onChange: () => void) {}

  get isEmpty(): boolean {
    return this.pieces.length === 0;
  }

  /** With a fraction. */
  positionAt(ms: number): number {
    return (ms - this.originMs) / framesToMs(1);
  }

  /** The bytes are copied. */
  add(serial: number, start: number, bytes: Uint8Array): void {
    const { pieces } = this;
    const frames = bytes.length / FRAME_BYTES;
    // A place that was passed has been counted as lost, and what there is no room for will be.
    if (frames === 0 || serial <= (this.passed?.serial ?? -Infinity)) return;
    if (this.heldFrames + frames > MAX_HELD.frames || pieces.length >= MAX_HELD.pieces) return;
    const samples = new Int16Array(new Uint8Array(bytes).buffer);
    const piece = { serial, start, end: start + frames, samples, isPlayed: false };
    pieces.splice(pieces.findLastIndex((other) => other.start <= start) + 1, 0, piece);
    this.heldFrames += frames;
    this.onChange();
  }

  /** For a sender that begins anew. */
  clear(): void {
    this.pieces.length = this.heldFrames = 0;
    this.passed = undefined;
  }

  /** Whether none of these frames is missing. */
  covers(from: number, to: number): boolean {
    let reached = from;
    for (const { start, end } of this.pieces) {
      if (start > reached || reached >= to) break;
      reached = Math.max(reached, end);
    }
    return reached >= to;
  }

  /** Whether none of these frames came. */
  isSilent(from: number, to: number): boolean {
    return (this.passed?.end ?? -Infinity) <= from && (this.pieces[0]?.start ?? Infinity) >= to;
  }

  /** Fills `out` with the samples from a position on, and forgets those before it. */
  read(from: number, out: Int16Array): void {
    while (this.pieces[0] && this.pieces[0].end <= from) this.pass(this.pieces.shift()!);
    const to = from + out.length / 2;
    out.fill(0);
    for (const piece of this.pieces) {
      if (piece.start >= to) break;
      const first = Math.max(from, piece.start);
      out.set(piece.samples.subarray(2 * (first - piece.start), 2 * (to - piece.start)), 2 * (first - from));
      piece.isPlayed ||= piece.end > from;
    }
  }

  private pass(piece: Piece): void {
    const { passed } = this;
    const frames = piece.end - piece.start;
    // A hole may hold a pause too, so the missing pieces are taken to be no longer than their neighbours.
    const longest = passed ? Math.max(frames, passed.end - passed.start) : 0;
    if (passed)
      this.lostFrames += Math.max(0, Math.min(piece.start - passed.end, (piece.serial - passed.serial - 1) * longest));
    if (!piece.isPlayed) this.lostFrames += frames;
    this.heldFrames -= frames;
    this.passed = piece;
  }
}
