import { koffi, openLibrary, type Pointer } from './library';

const soxr = openLibrary('libsoxr', [0]);

interface IoSpec {
  itype: number;
  otype: number;
  scale: number;
  e: null;
  flags: number;
}

koffi.struct('soxr_io_spec', { itype: 'int', otype: 'int', scale: 'double', e: 'void *', flags: 'unsigned long' });
koffi.struct('soxr_quality_spec', {
  precision: 'double',
  phase_response: 'double',
  passband_end: 'double',
  stopband_begin: 'double',
  e: 'void *',
  flags: 'unsigned long',
});

export const version = soxr.func<() => string>('const char *soxr_version()');
const qualitySpec = soxr.func<(recipe: number, flags: number) => object>(
  'soxr_quality_spec soxr_quality_spec(unsigned long recipe, unsigned long flags)',
);
const create = soxr.func<
  (
    from: number,
    to: number,
    channels: number,
    error: [string | null],
    io: IoSpec,
    quality: object,
    runtime: null,
  ) => Pointer | null
>(
  'void *soxr_create(double, double, unsigned int, _Out_ const char **error, soxr_io_spec *, soxr_quality_spec *, void *)',
);
const process_ = soxr.func<
  (
    soxr: Pointer,
    input: ArrayBufferView,
    frames: number,
    used: null,
    out: ArrayBufferView,
    room: number,
    made: [number],
  ) => string | null
>('const char *soxr_process(void *, void *, size_t, size_t *, void *, size_t, _Out_ size_t *)');
const destroy = soxr.func<(soxr: Pointer) => void>('void soxr_delete(void *)');

/** Quality recipes, by their precision in bits. */
export const RECIPE = { bits16: 3, bits20: 4, bits28: 6 } as const;

/** Interleaved sample types, by their width in bits. Those of 16 are integers, and the others floats. */
const TYPE = { 16: 3, 32: 0, 64: 1 } as const;
export type SampleBits = keyof typeof TYPE;

const HI_PREC_CLOCK = 8;

export class Soxr {
  private readonly handle: Pointer;

  constructor(
    fromRate: number,
    toRate: number,
    private readonly channels: number,
    recipe: number,
    private readonly inBits: SampleBits,
    private readonly outBits: SampleBits,
  ) {
    const error: [string | null] = [null];
    const io = { itype: TYPE[inBits], otype: TYPE[outBits], scale: 1, e: null, flags: 0 };
    const handle = create(fromRate, toRate, channels, error, io, qualitySpec(recipe, HI_PREC_CLOCK), null);
    if (!handle) throw new Error(`libsoxr: ${error[0]}`);
    this.handle = handle;
  }

  /** Takes all of `input`, which is not empty, and returns the frames put in `out`. The rest waits for the next call. */
  process(input: ArrayBufferView, out: ArrayBufferView): number {
    const made: [number] = [0];
    const frames = (8 * input.byteLength) / this.inBits / this.channels;
    const room = (8 * out.byteLength) / this.outBits / this.channels;
    const error = process_(this.handle, input, frames, null, out, room, made);
    if (error) throw new Error(`libsoxr: ${error}`);
    return made[0];
  }

  close(): void {
    destroy(this.handle);
  }
}
