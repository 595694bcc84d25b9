import { ByteBuffer } from '../io/byte-buffer';

/** Cuts a stream into steps of one size, so that work on them never depends on how the input was read. */
export class StepCutter {
  private readonly held = new ByteBuffer();

  /** The bytes that `onStep` gets last only for that call. */
  constructor(
    private readonly stepBytes: number,
    private readonly onStep: (bytes: Uint8Array) => void,
  ) {}

  push(data: Uint8Array): void {
    const { held, stepBytes } = this;
    let at = 0;
    if (held.length > 0) {
      at = stepBytes - held.length;
      held.append(data.subarray(0, at));
      if (held.length < stepBytes) return;
      this.flush();
    }
    for (; at + stepBytes <= data.length; at += stepBytes) this.onStep(data.subarray(at, at + stepBytes));
    held.append(data.subarray(at));
  }

  /** Gives what is left, if anything, as a shorter step. */
  flush(): void {
    if (this.held.length > 0) this.onStep(this.held.bytes);
    this.held.clear();
  }
}
