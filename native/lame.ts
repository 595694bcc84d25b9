import { openLibrary, type Pointer } from './library';

const lame = openLibrary('libmp3lame', [0]);

export const version = lame.func<() => string>('const char *get_lame_version()');
const create = lame.func<() => Pointer | null>('void *lame_init()');
const initParams = lame.func<(flags: Pointer) => number>('int lame_init_params(void *)');
const encode = lame.func<
  (flags: Pointer, left: Float32Array, right: Float32Array, frames: number, out: Uint8Array, room: number) => number
>('int lame_encode_buffer_float(void *, void *, void *, int, void *, int)');
const flush = lame.func<(flags: Pointer, out: Uint8Array, room: number) => number>(
  'int lame_encode_flush(void *, void *, int)',
);
const destroy = lame.func<(flags: Pointer) => number>('int lame_close(void *)');

export const MODE = { stereo: 0, joint: 1, mono: 3 } as const;
export const VBR = { off: 0, abr: 3, usual: 4 } as const;

/** By the names of their `lame_set_` functions. All take an int, but for VBR_quality. */
// prettier-ignore
export type LameSettings = Partial<Record<
  | 'num_channels' | 'in_samplerate' | 'out_samplerate' | 'mode' | 'force_ms' | 'quality' | 'brate' | 'VBR' | 'VBR_quality'
  | 'VBR_mean_bitrate_kbps' | 'VBR_min_bitrate_kbps' | 'VBR_max_bitrate_kbps' | 'error_protection' | 'lowpassfreq'
  | 'highpassfreq' | 'allow_diff_short' | 'ATHonly' | 'bWriteVbrTag',
  number
>>;

const setters = new Map<string, (flags: Pointer, value: number | Pointer | null) => number>();

function set(flags: Pointer, name: string, type: string, value: number | null): void {
  if (!setters.has(name)) setters.set(name, lame.func(`int lame_set_${name}(void *, ${type})`));
  if (setters.get(name)!(flags, value) !== 0) throw new Error(`libmp3lame refuses ${name} ${value}`);
}

function check(status: number): number {
  if (status < 0) throw new Error(`libmp3lame failed, with status ${status}`);
  return status;
}

export class Lame {
  private readonly flags: Pointer;

  constructor(settings: LameSettings) {
    const flags = create();
    if (!flags) throw new Error('libmp3lame is out of memory');
    this.flags = flags;
    // With no functions to report through, it prints nothing.
    for (const name of ['errorf', 'debugf', 'msgf']) set(flags, name, 'void *', null);
    for (const [name, value] of Object.entries(settings)) {
      if (value !== undefined) set(flags, name, name === 'VBR_quality' ? 'float' : 'int', value);
    }
    check(initParams(flags));
  }

  /** Full scale is 32768. Returns the bytes put in `out`. */
  encode(left: Float32Array, right: Float32Array, frames: number, out: Uint8Array): number {
    return check(encode(this.flags, left, right, frames, out, out.length));
  }

  flush(out: Uint8Array): number {
    return check(flush(this.flags, out, out.length));
  }

  close(): void {
    destroy(this.flags);
  }
}
