// Our own FLAC encoder, for 16-bit stereo as on a CD. libFLAC codes a block as left, right, mid and side, and keeps the
// best two. This fits the four predictors at once, in one vector, and codes only the two that should do best.

import type { Codec, PacketBuffer } from '../../../engine/codec';
import { Levinson } from '../../common/levinson';
import { crc16 } from '../crc';
import { frameHeader } from '../header';
import {
  BLOCK_FRAMES,
  coded,
  loops,
  MAX_ORDER,
  oredSamples,
  pcm,
  SIGNAL,
  signalEnergies,
  stepCorrelations,
  window,
} from './loops';
import { PRECISION, writeSubframe } from './subframe';

/** A codec is fed s16, and gives finished frames. */
export interface CdEncoding {
  readonly rate: number;
  readonly firstNumber: number;
}

const BITS = 16;
const FRAME_BYTES = 4;
/** That width, as it lies in the fourth byte of a frame's header. */
const WIDTH_CODE = 4 << 1;

/** A way to code a pair, with its code in a frame's header. */
interface Assignment {
  readonly code: number;
  readonly first: number;
  readonly second: number;
}

const ASSIGNMENTS: readonly Assignment[] = [
  { code: 1, first: SIGNAL.left, second: SIGNAL.right },
  { code: 8, first: SIGNAL.left, second: SIGNAL.side },
  { code: 9, first: SIGNAL.side, second: SIGNAL.right },
  { code: 10, first: SIGNAL.mid, second: SIGNAL.side },
];

const predictors = Object.values(SIGNAL).map(() => new Levinson(MAX_ORDER));
/** What each signal's predictor leaves of a sample, as energy. Its logarithm is nearly the bits that it takes. */
const energies = new Float64Array(predictors.length);
const correlation = new Float64Array(MAX_ORDER + 1);

let windowFrames = 0;

/** A Tukey window: flat, but for a raised cosine over the first and the last quarter. */
function shapeWindow(frames: number): void {
  const ramp = frames >> 2;
  window.fill(1);
  for (let at = 0; at < ramp; at++) {
    window[at] = window[frames - 1 - at] = Math.sin((Math.PI / 2) * ((at + 0.5) / ramp)) ** 2;
  }
  windowFrames = frames;
}

/** The mean square of that window. */
const WINDOW_ENERGY = 11 / 16;

/** No Rice code is under one bit, and a residual of this energy takes no more. */
const LEAST_ENERGY = 0.1;

/** The mid signal is made as left plus right, so it always has a bit to drop. */
const shiftOf = (signal: number): number =>
  Math.max(Number(signal === SIGNAL.mid), 31 - Math.clz32(oredSamples[signal]! & -oredSamples[signal]!));

/** Raises the energy past its rounding error. That is as if the signal had a little more offset, which does no harm. */
const ENERGY_BIAS = 1 + 1e-5;

/**
 * The autocorrelation of the steps is the second difference of the signal's own. It is taken instead because the steps
 * have less bass, under which floats would lose the treble.
 */
function recoverCorrelation(signal: number): void {
  correlation[0] = signalEnergies[signal]! * ENERGY_BIAS;
  correlation[1] = correlation[0] - stepCorrelations[signal]! / 2;
  for (let lag = 1; lag < MAX_ORDER; lag++) {
    correlation[lag + 1] = 2 * correlation[lag]! - correlation[lag - 1]! - stepCorrelations[4 * lag + signal]!;
  }
}

function fitPredictors(frames: number): void {
  if (frames !== windowFrames) shapeWindow(frames);
  loops.applyWindow(frames);
  loops.correlate(frames);
  for (let signal = 0; signal < predictors.length; signal++) {
    recoverCorrelation(signal);
    const energy = predictors[signal]!.fit(correlation, (BITS + PRECISION) / frames) / (WINDOW_ENERGY * frames);
    // Silence is stored as one sample, which is a bit less for each than the shortest code.
    energies[signal] = oredSamples[signal] === 0 ? LEAST_ENERGY / 4 : LEAST_ENERGY + energy / 4 ** shiftOf(signal);
  }
}

function writeSignal(frames: number, signal: number): void {
  const shift = shiftOf(signal);
  const wastedBits = shift - Number(signal === SIGNAL.mid);
  loops.extract(frames, signal, shift);
  writeSubframe(frames, BITS + Number(signal === SIGNAL.side) - wastedBits, wastedBits, predictors[signal]!);
}

/** Leaves a frame in `coded`, without its CRC, and returns its size. */
function writeFrame(frames: number, { code, first, second }: Assignment, number: number, rate: number): number {
  for (const byte of frameHeader(frames, (code << 4) | WIDTH_CODE, number, rate)) loops.put(byte, 8);
  writeSignal(frames, first);
  writeSignal(frames, second);
  return loops.finish();
}

const energyOf = ({ first, second }: Assignment): number => energies[first]! * energies[second]!;

/**
 * Energy ranks the assignments well only where the residuals are like noise, and a pair of those takes about 4 bits more
 * than the logarithm says. Clicks and square waves take far less, and very faint residuals are mostly rounding.
 */
function isEstimateDoubtful(assignment: Assignment, frames: number, sizeInBytes: number): boolean {
  const bits = (8 * sizeInBytes) / frames;
  return bits >= 1 && bits < Math.max(5, Math.log2(energyOf(assignment)) / 2 + 2);
}

function encodeBlock(block: Uint8Array, number: number, rate: number, out: PacketBuffer): void {
  const frames = block.length / FRAME_BYTES;
  // The one copy that is a plain memcpy even from memory that threads share.
  pcm.fill(block, 0, block.length);
  fitPredictors(frames);
  const likeliest = ASSIGNMENTS.reduce((a, b) => (energyOf(b) < energyOf(a) ? b : a));
  let sizeInBytes = writeFrame(frames, likeliest, number, rate);
  if (isEstimateDoubtful(likeliest, frames, sizeInBytes)) {
    const sizes = ASSIGNMENTS.map((each) =>
      each === likeliest ? sizeInBytes : writeFrame(frames, each, number, rate),
    );
    sizeInBytes = writeFrame(frames, ASSIGNMENTS[sizes.indexOf(Math.min(...sizes))]!, number, rate);
  }
  out.addPacket(coded.subarray(0, coded.writeUInt16BE(crc16(coded, 0, sizeInBytes), sizeInBytes)));
}

export function open({ rate, firstNumber }: CdEncoding): Codec {
  const held = Buffer.allocUnsafe(BLOCK_FRAMES * FRAME_BYTES);
  let [heldBytes, number] = [0, firstNumber];
  return {
    feed({ data }, out) {
      for (let at = 0; at < data.length;) {
        const part = data.subarray(at, at + held.length - heldBytes);
        at += part.length;
        if (part.length < held.length) held.set(part, heldBytes);
        heldBytes = (heldBytes + part.length) % held.length;
        if (heldBytes === 0) encodeBlock(part.length < held.length ? held : part, number++, rate, out);
      }
    },
    flush(out) {
      if (heldBytes > 0) encodeBlock(held.subarray(0, heldBytes), number, rate, out);
    },
    close: () => undefined,
  };
}
