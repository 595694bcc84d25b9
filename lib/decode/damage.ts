import { malformed } from '../errors';

/** A longer gap is more likely a false position than lost audio, so no silence is put in for it. */
export const MAX_GAP_SECONDS = 600;

/** Collects a stream's faults, so that all its audio comes out before they are told in one line. */
export class DamageReport {
  private first: string | undefined;
  count = 0;

  /** `message` says what and where, for the first of `count` faults. */
  add(message: string, count = 1): void {
    this.first ??= message;
    this.count += count;
  }

  throwIfAny(): void {
    if (this.first === undefined) return;
    const more = this.count - 1;
    throw malformed(more === 0 ? this.first : `${this.first}; and ${more} more ${more === 1 ? 'fault' : 'faults'}`);
  }
}
