// Continues audio past its edges by linear prediction. An encoder that is fed silence there sees a step, and the
// ringing from it is heard as a click between the tracks of a gapless album.

import { ByteBuffer } from '../io/byte-buffer';
import { frameBytes, type PcmFormat } from './format';
import { packSamples, unpackSamples } from './samples';

const ORDER = 32;

/** The frames at an edge from which its continuation is predicted. */
const CONTEXT_FRAMES = 1024;

/** Burg's method, whose predictor is always stable. Sample n is about -(a[1] × sample n-1 + a[2] × sample n-2 + ...). */
function predictor(samples: Float64Array): Float64Array {
  const order = Math.min(ORDER, samples.length >> 1);
  const [forward, backward] = [Float64Array.from(samples), Float64Array.from(samples)];
  let a = Float64Array.of(1);
  for (let step = 1; step <= order; step++) {
    let [product, power] = [0, 1e-12];
    for (let n = step; n < samples.length; n++) {
      product += forward[n]! * backward[n - 1]!;
      power += forward[n]! * forward[n]! + backward[n - 1]! * backward[n - 1]!;
    }
    const reflection = (-2 * product) / power;
    for (let n = samples.length - 1; n >= step; n--) {
      backward[n] = backward[n - 1]! + reflection * forward[n]!;
      forward[n]! += reflection * backward[n - 1]!;
    }
    const last = a;
    a = Float64Array.from({ length: step + 1 }, (_, i) => (last[i] ?? 0) + reflection * (last[step - i] ?? 0));
  }
  return a;
}

/** `frames` that go before or after `edge`, fading to silence away from it. */
function continuation(edge: Buffer, format: PcmFormat, frames: number, side: 'before' | 'after'): Uint8Array {
  const { channels } = format;
  const known = edge.length / frameBytes(format);
  const [given, out] = [new Float64Array(known * channels), new Float64Array(frames * channels)];
  unpackSamples(format, edge, given);
  const outward = (index: number, count: number): number => (side === 'after' ? index : count - 1 - index);
  for (let channel = 0; channel < channels; channel++) {
    const samples = new Float64Array(known + frames);
    for (let n = 0; n < known; n++) samples[n] = given[outward(n, known) * channels + channel]!;
    const a = predictor(samples.subarray(0, known));
    for (let n = 0; n < frames; n++) {
      for (let i = 1; i < a.length; i++) samples[known + n]! -= a[i]! * samples[known + n - i]!;
      const fade = Math.cos((Math.PI / 2) * (n / frames)) ** 2;
      out[outward(n, frames) * channels + channel] = Math.max(-1, Math.min(1, samples[known + n]! * fade)) || 0;
    }
  }
  const packed = new Uint8Array(frames * frameBytes(format));
  packSamples(format, out, packed);
  return packed;
}

/** Passes audio on between a lead-in and a tail. `onEnd` hears its own length, before the tail is given. */
export async function* withExtrapolatedEdges(
  chunks: AsyncIterable<Uint8Array>,
  format: PcmFormat,
  { leadFrames, tailFrames }: { leadFrames: number; tailFrames: number },
  onEnd: (frames: number) => void,
): AsyncGenerator<Uint8Array> {
  const contextBytes = CONTEXT_FRAMES * frameBytes(format);
  const edge = new ByteBuffer();
  const lead = (): Uint8Array => continuation(edge.bytes.subarray(0, contextBytes), format, leadFrames, 'before');
  let sizeInBytes = 0;
  for await (const chunk of chunks) {
    const hasBegun = sizeInBytes >= contextBytes;
    sizeInBytes += chunk.length;
    edge.append(hasBegun ? chunk.subarray(-contextBytes) : chunk);
    if (sizeInBytes < contextBytes) continue;
    yield* hasBegun ? [chunk] : [lead(), edge.bytes];
    edge.drop(edge.length - contextBytes);
  }
  if (sizeInBytes < contextBytes) yield* [lead(), edge.bytes];
  onEnd(sizeInBytes / frameBytes(format));
  yield continuation(edge.bytes, format, tailFrames, 'after');
}
