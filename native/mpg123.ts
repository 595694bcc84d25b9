import { openLibrary, type Pointer } from './library';

const mpg123 = openLibrary('libmpg123', [0]);

const init = mpg123.func<() => number>('int mpg123_init()');
const distVersion = mpg123.optionalFunc<(major: null, minor: null, patch: null) => string>(
  'const char *mpg123_distversion(void *, void *, void *)',
);
const create = mpg123.func<(decoder: null, error: null) => Pointer | null>('void *mpg123_new(const char *, int *)');
const param = mpg123.func<(handle: Pointer, key: number, value: number, real: number) => number>(
  'int mpg123_param(void *, int, long, double)',
);
const formatNone = mpg123.func<(handle: Pointer) => number>('int mpg123_format_none(void *)');
const format = mpg123.func<(handle: Pointer, rate: number, channels: number, encodings: number) => number>(
  'int mpg123_format(void *, long, int, int)',
);
const openFeed = mpg123.func<(handle: Pointer) => number>('int mpg123_open_feed(void *)');
const decode = mpg123.func<
  (handle: Pointer, input: Uint8Array | null, size: number, out: Uint8Array, room: number, done: Uint32Array) => number
>('int mpg123_decode(void *, void *, size_t, void *, size_t, void *)');
const destroy = mpg123.func<(handle: Pointer) => void>('void mpg123_delete(void *)');
const describe = mpg123.func<(error: number) => string>('const char *mpg123_plain_strerror(int)');

init();

export const version = (): string => distVersion?.(null, null, null) ?? '';

export const FLAG = { quiet: 0x20, noResync: 0x80, ignoreInfoFrame: 0x4000, noReadahead: 0x400000 } as const;
export const ENCODING = { s16: 0xd0, f32: 0x200 } as const;

const PARAM_FLAGS = 1;
const MONO_OR_STEREO = 3;
const NEW_FORMAT = -11;
const RATES = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000];

function check(status: number): void {
  if (status !== 0) throw new Error(`libmpg123: ${describe(status)}`);
}

/** A decoder that is fed bytes, and gives each frame at its own rate and channel count. */
export class Mpg123 {
  private readonly handle: Pointer;
  /** Room for a little-endian size_t. */
  private readonly done = new Uint32Array(2);

  constructor(flags: number, encoding: number) {
    const handle = create(null, null);
    if (!handle) throw new Error('libmpg123: cannot make a decoder');
    this.handle = handle;
    check(param(handle, PARAM_FLAGS, flags, 0));
    check(formatNone(handle));
    for (const rate of RATES) check(format(handle, rate, MONO_OR_STEREO, encoding));
    this.restart();
  }

  /** Forgets the stream so far. */
  restart(): void {
    check(openFeed(this.handle));
  }

  /** Takes frames of one format, and returns the bytes put in `out`. It stops short at a frame that it refuses. */
  decode(input: Uint8Array, out: Uint8Array): number {
    const status = decode(this.handle, input, input.length, out, out.length, this.done);
    if (status === NEW_FORMAT && this.done[0] === 0) decode(this.handle, null, 0, out, out.length, this.done);
    return this.done[0]!;
  }

  close(): void {
    destroy(this.handle);
  }
}
