import { periodOf, type Resampler, type Resampling } from './resampler';

/**
 * Fills `out` with `frames` frames. Frame n is made from `taps` input frames, which begin at `input[starts[n]]`,
 * and its time lies `phases[n]` steps after input frame `taps / 2 - 1` of those. A frame has the ratio's `outFrames` steps.
 */
export type Kernel = (
  input: Float64Array,
  out: Float64Array,
  frames: number,
  starts: Int32Array,
  phases: Int32Array,
) => void;

/** Slides a kernel along the input. Time is kept in integers, so it never drifts. */
export function slidingResampler({ fromRate, toRate, channels }: Resampling, taps: number, kernel: Kernel): Resampler {
  const { inFrames: step, outFrames: phases } = periodOf(fromRate, toRate);
  let input = new Float64Array(taps * channels);
  let out = new Float64Array(0);
  let starts = new Int32Array(0);
  let framePhases = new Int32Array(0);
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
    const room = Math.ceil(((samples.length / channels) * phases) / step) + 2;
    if (starts.length >= room) return;
    out = new Float64Array(room * channels);
    starts = new Int32Array(room);
    framePhases = new Int32Array(room);
  }

  return {
    process(samples) {
      append(samples);
      let made = 0;
      for (; frame + taps <= heldFrames; made++) {
        starts[made] = frame * channels;
        framePhases[made] = phase;
        frame += wholeStep;
        phase += phaseStep;
        if (phase >= phases) {
          phase -= phases;
          frame++;
        }
      }
      const result = out.subarray(0, made * channels);
      if (made > 0) kernel(input.subarray(0, heldFrames * channels), result, made, starts, framePhases);
      return result;
    },
    close: () => undefined,
  };
}
