import { openCodec } from './backend';
import { PacketBuffer, type Codec, type Job, type Packets } from './codec';
import { codecFailure, feedPiece } from './run';

export interface Piece<Note> {
  /** The same for every piece of a run. A piece with no job is a run by itself, and only carries its note. */
  readonly job?: Job;
  /** Valid until the next piece is asked for. */
  readonly packets: Packets;
  readonly endsRun: boolean;
  /** The run has outgrown what may be held at once, so it is done piece by piece, on this thread. */
  readonly isUnbounded?: boolean;
  /** Comes back with the piece's result, and never leaves this thread. */
  readonly note: Note;
}

export interface Result<Note> {
  /** Valid until the next result is asked for. */
  readonly packets: Packets;
  readonly note: Note;
}

export interface RunResult<Note> extends Result<Note> {
  /** The piece's own packets, valid as long. */
  readonly input: Packets;
}

/** Feeds pieces to codecs on this thread, as they come. */
export class LocalRunner {
  private readonly out = new PacketBuffer();
  private codec: Codec | undefined;

  async run<Note>({ job, packets, endsRun, note }: Piece<Note>): Promise<RunResult<Note>> {
    this.out.clear();
    if (job) {
      this.codec ??= await openCodec(job).catch((error: unknown) => {
        throw codecFailure(error);
      });
      feedPiece(this.codec, packets, endsRun, this.out);
      if (endsRun) this.close();
    }
    return { input: packets, packets: { data: this.out.data, sizes: this.out.sizes }, note };
  }

  close(): void {
    this.codec?.close();
    this.codec = undefined;
  }
}
