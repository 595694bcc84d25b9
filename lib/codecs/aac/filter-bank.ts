// From spectra to samples: the inverse MDCT, its windows, and the overlap with the packet before.

import { MAX_CHANNELS } from '../../base/limits';
import { besselI0 } from '../../pcm/bessel';
import { loadWat, type WasmMemory } from '../../wasm/wasm';
import { mixedRadixDct, type Dct } from './mixed-radix';
import { SEQUENCE, type Windows } from './windows';

/** See filter-bank.wat. */
interface Kernels {
  readonly memory: WasmMemory;
  dct(lines: number, sizeInBytes: number, turns: number, roots: number, work: number, spare: number): void;
  overlap(dct: number, sizeInBytes: number, rise: number, fall: number, out: number): void;
}

/** The floats in one of the kernels' complex arrays. Its second half is the imaginary parts. */
const COMPLEX_FLOATS = 1024;

/** The spectra's full scale. */
const FULL_SCALE = 32768;

const sineSlope = (length: number): number[] =>
  Array.from({ length }, (_, at) => Math.sin((Math.PI * (at + 0.5)) / (2 * length)));

function kaiserBesselSlope(length: number, alpha: number): number[] {
  let sum = 0;
  const sums = Array.from({ length: length + 1 }, (_, at) => {
    return (sum += besselI0(Math.PI * alpha * Math.sqrt(1 - ((2 * at) / length - 1) ** 2)));
  });
  return sums.slice(0, length).map((part) => Math.sqrt(part / sum));
}

/** The addresses of one slope as the first half of a window, and as the second. */
interface Halves {
  readonly rise: number;
  readonly fall: number;
}

/** `transition` is a long window's half that meets short ones. */
type Shape = Record<'long' | 'short' | 'transition', Halves>;

export class FilterBank {
  /** Room for the spectra of an element's channels, where the kernels can reach them. */
  readonly spectra: Float32Array[];
  /** For each channel: the samples of this packet, and then its share of the next one's. */
  readonly planes: readonly Float32Array[];
  private readonly kernels = loadWat<Kernels>(`${__dirname}/filter-bank`);
  private allocatedBytes = 0;
  private readonly shapes: readonly Shape[];
  private readonly lastShapes = new Uint8Array(MAX_CHANNELS);
  private readonly longDct: Dct;
  private readonly shortDct: Dct;

  constructor(private readonly frames: number) {
    const short = frames / 8;
    this.spectra = [this.allocate(frames), this.allocate(frames)];
    this.shapes = [
      this.shapeOf(sineSlope(frames), sineSlope(short)),
      this.shapeOf(kaiserBesselSlope(frames, 4), kaiserBesselSlope(short, 6)),
    ];
    this.longDct = this.dctOf(frames);
    this.shortDct = this.dctOf(short);
    this.planes = Array.from({ length: MAX_CHANNELS }, () => this.allocate(2 * frames));
  }

  /** Forgets a channel's last packet. */
  reset(channel: number): void {
    this.planes[channel]!.fill(0);
    this.lastShapes[channel] = 0;
  }

  /** Spoils `lines`, which is one of `spectra`. */
  synthesise(channel: number, lines: Float32Array, { sequence, shape }: Windows): void {
    const { frames, kernels } = this;
    const plane = this.planes[channel]!;
    // A window's first half has the shape of the window before.
    const before = this.shapes[this.lastShapes[channel]!]!;
    const own = this.shapes[shape]!;
    this.lastShapes[channel] = shape;
    plane.copyWithin(0, frames).fill(0, frames);
    if (sequence !== SEQUENCE.short) {
      const { rise } = sequence === SEQUENCE.stop ? before.transition : before.long;
      const { fall } = sequence === SEQUENCE.start ? own.transition : own.long;
      this.longDct(lines);
      return kernels.overlap(lines.byteOffset, 4 * frames, rise, fall, plane.byteOffset);
    }
    const short = frames / 8;
    for (let at = 0; at < frames; at += short) {
      const window = lines.subarray(at, at + short);
      const out = plane.byteOffset + 4 * ((frames - short) / 2 + at);
      this.shortDct(window);
      kernels.overlap(window.byteOffset, 4 * short, (at === 0 ? before : own).short.rise, own.short.fall, out);
    }
  }

  private allocate(floats: number): Float32Array {
    const room = new Float32Array(this.kernels.memory.buffer, this.allocatedBytes, floats);
    this.allocatedBytes += room.byteLength;
    return room;
  }

  private store(values: readonly number[]): number {
    const room = this.allocate(values.length);
    room.set(values);
    return room.byteOffset;
  }

  /** The windows also carry the transform's scale, and the signs that unfolding a DCT needs. */
  private halvesOf(slope: readonly number[]): Halves {
    const scale = 1 / (slope.length * FULL_SCALE);
    return {
      rise: this.store(slope.map((value, at) => value * (at < slope.length / 2 ? scale : -scale))),
      fall: this.store(slope.map((value) => -value * scale).reverse()),
    };
  }

  private shapeOf(long: readonly number[], short: readonly number[]): Shape {
    const flat = (long.length - short.length) / 2;
    const transition = long.map((_, at) => (at < flat ? 0 : (short[at - flat] ?? 1)));
    return { long: this.halvesOf(long), short: this.halvesOf(short), transition: this.halvesOf(transition) };
  }

  private dctOf(size: number): Dct {
    if (size & (size - 1)) return mixedRadixDct(size);
    const [turns, roots, work, spare] = [0, 1, 2, 3].map(() => this.allocate(COMPLEX_FLOATS));
    for (let at = 0; at < size / 2; at++) {
      const turn = (Math.PI * (at + 1 / 8)) / size;
      const root = (4 * Math.PI * at) / size;
      turns![at] = Math.cos(turn);
      turns![COMPLEX_FLOATS / 2 + at] = Math.sin(turn);
      roots![at] = Math.cos(root);
      roots![COMPLEX_FLOATS / 2 + at] = Math.sin(root);
    }
    return (lines) =>
      this.kernels.dct(
        lines.byteOffset,
        4 * size,
        turns!.byteOffset,
        roots!.byteOffset,
        work!.byteOffset,
        spare!.byteOffset,
      );
  }
}
