import { unsupported, usageError } from './errors';

export const MAX_CHANNELS = 64;

/** The most that FLAC's 20-bit field can state. */
export const MAX_RATE = 1_048_575;

/** A resampling filter's length grows with the ratio of the rates; this keeps it to a few megabytes. */
export const MAX_RATE_RATIO = 1024;

/** The largest tag or packet that may be held in memory at once. What is only skipped may be any size. */
export const MAX_HELD_BYTES = 64 * 1024 * 1024;

/** For a setting that came through the API; the commands check theirs as they parse them. */
export function checkRange(name: string, value: number | undefined, lowest: number, highest: number, step = 0): void {
  if (value === undefined || (value >= lowest && value <= highest && (step === 0 || value % step === 0))) return;
  throw usageError(
    `${name} is ${value}; it must be a ${step === 0 ? '' : 'whole '}number from ${lowest} to ${highest}`,
  );
}

export function checkHeldSize(what: string, sizeInBytes: number): void {
  if (sizeInBytes > MAX_HELD_BYTES) {
    throw unsupported(`${what} of ${sizeInBytes} bytes is over the limit of ${MAX_HELD_BYTES >> 20} MiB`);
  }
}
