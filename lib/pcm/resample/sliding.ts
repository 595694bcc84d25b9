import { periodOf, type Resampler, type Resampling } from './resampler';

/**
 * Computes one output frame from `taps` input frames, which begin at `input[at]`.
 * The frame's time lies `phase / phases` of a frame after input frame `taps / 2 - 1` of those.
 */
export type Kernel = (input: Float64Array, at: number, phase: number, out: Float64Array, outAt: number) => void;

/** Slides a kernel along the input. Time is kept in integers, so it never drifts. */
export function slidingResampler({ fromRate, toRate, channels }: Resampling, taps: number, kernel: Kernel): Resampler {
  const { inFrames: step, outFrames: phases } = periodOf(fromRate, toRate);
  let input = new Float64Array(taps * channels);
  let out = new Float64Array(0);
  let heldFrames = taps / 2 - 1;
  let frame = 0;
  let phase = 0;
  const wholeStep = Math.floor(step / phases);
  const phaseStep = step % phases;

  function append(samples: Float64Array): void {
    const spent = Math.min(frame, heldFrames);
    const kept = input.subarray(spent * channels, heldFrames * channels);
    if (kept.length + samples.length > input.length) input = new Float64Array(2 * (kept.length + samples.length));
    input.set(kept);
    input.set(samples, kept.length);
    heldFrames += samples.length / channels - spent;
    frame -= spent;
    const room = (Math.ceil(((samples.length / channels) * phases) / step) + 2) * channels;
    if (out.length < room) out = new Float64Array(room);
  }

  return {
    process(samples) {
      append(samples);
      let made = 0;
      for (; frame + taps <= heldFrames; made += channels) {
        kernel(input, frame * channels, phase, out, made);
        frame += wholeStep;
        phase += phaseStep;
        if (phase >= phases) {
          phase -= phases;
          frame++;
        }
      }
      return out.subarray(0, made);
    },
    close: () => undefined,
  };
}
