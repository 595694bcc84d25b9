import type { Runtime } from '../../engine/backend';
import { F32, sameFormat, type PcmFormat } from '../../pcm/format';

/** What a lossy codec should give: its own 16 bits if no conversion follows, and else floats. */
export const lossyFormat = (own: PcmFormat, output: PcmFormat): PcmFormat =>
  sameFormat(own, output) ? own : { ...own, ...F32 };

/** The most threads that a lossy encoder may be asked to share a stream among. */
export const MAX_JOBS = 64;

/** The threads for an encoder that was asked for `jobs`. The runtime's own count is a limit. */
export const runtimeForJobs = (jobs: number, { threads = jobs }: Runtime): Runtime => ({
  threads: Math.min(jobs, threads),
});
