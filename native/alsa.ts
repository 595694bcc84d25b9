// libasound: playback and capture, the list of devices, and a card's volume controls. Any of these calls may block.

import { koffi, openLibc, openLibrary, type Pointer } from './library';

const alsa = openLibrary('libasound', [2]);
const libc = openLibc();

type Out<Value> = [Value];
type Call<Rest extends unknown[] = []> = (handle: Pointer, ...rest: Rest) => number;
/** An opaque structure in memory of ours. */
type Params = Buffer;

const strerror = alsa.func<(code: number) => string>('const char *snd_strerror(int)');
const free = libc.func<(memory: Pointer) => void>('void free(void *)');

const { EAGAIN, EINTR, EPIPE, ESTRPIPE } = koffi.os.errno;

function check(result: number): number {
  if (result < 0) throw new Error(strerror(result).replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase()));
  return result;
}

/**
 * Keeps libasound's own complaints off stderr. Its handler is variadic and runs on any thread, which rules out a
 * callback of ours; getpid ignores its arguments and does no harm.
 */
alsa.func<Call>('int snd_lib_error_set_handler(void *)')(libc.symbol('getpid'));

const hint = {
  list: alsa.func<(card: number, kind: string, hints: Out<Pointer | null>) => number>(
    'int snd_device_name_hint(int, const char *, _Out_ void **)',
  ),
  get: alsa.func<(hint: Pointer, field: string) => Pointer | null>(
    'void *snd_device_name_get_hint(void *, const char *)',
  ),
  free: alsa.func<Call>('int snd_device_name_free_hint(void *)'),
};

function hintField(entry: Pointer, field: string): string | undefined {
  const text = hint.get(entry, field);
  if (!text) return undefined;
  const value = koffi.decode.string(text);
  free(text);
  return value;
}

/** The names that `aplay -L` prints. */
export function playbackNames(): string[] {
  const hints: Out<Pointer | null> = [null];
  check(hint.list(-1, 'pcm', hints));
  const names: string[] = [];
  for (let at = 0; ; at += koffi.sizeof('void *')) {
    const entry = koffi.decode(hints[0], at, 'void *') as Pointer | null;
    if (!entry) break;
    const name = hintField(entry, 'NAME');
    if (name !== undefined && hintField(entry, 'IOID') !== 'Input') names.push(name);
  }
  hint.free(hints[0]!);
  return names;
}

const pcm = {
  open: alsa.func<(pcm: Out<Pointer | null>, name: string, stream: number, mode: number) => number>(
    'int snd_pcm_open(_Out_ void **, const char *, int, int)',
  ),
  close: alsa.func<Call>('int snd_pcm_close(void *)'),
  prepare: alsa.func<Call>('int snd_pcm_prepare(void *)'),
  drop: alsa.func<Call>('int snd_pcm_drop(void *)'),
  wait: alsa.func<Call<[number]>>('int snd_pcm_wait(void *, int)'),
  write: alsa.func<Call<[Uint8Array, number]>>('long snd_pcm_writei(void *, const void *, unsigned long)'),
  read: alsa.func<Call<[Uint8Array, number]>>('long snd_pcm_readi(void *, void *, unsigned long)'),
  avail: alsa.func<Call>('long snd_pcm_avail(void *)'),
  delay: alsa.func<Call<[Out<number>]>>('int snd_pcm_delay(void *, _Out_ long *)'),
  formatValue: alsa.func<(name: string) => number>('int snd_pcm_format_value(const char *)'),
};

const setter = (name: string, type: string): Call<[Params, number | bigint]> =>
  alsa.func(`int snd_pcm_${name}(void *, void *, ${type})`);

const hardware = {
  size: alsa.func<() => number>('size_t snd_pcm_hw_params_sizeof()'),
  any: alsa.func<Call<[Params]>>('int snd_pcm_hw_params_any(void *, void *)'),
  resample: setter('hw_params_set_rate_resample', 'unsigned int'),
  access: setter('hw_params_set_access', 'int'),
  testFormat: setter('hw_params_test_format', 'int'),
  format: setter('hw_params_set_format', 'int'),
  channels: alsa.func<Call<[Params, Out<number>]>>(
    'int snd_pcm_hw_params_set_channels_near(void *, void *, _Inout_ unsigned int *)',
  ),
  rate: alsa.func<Call<[Params, Out<number>, null]>>(
    'int snd_pcm_hw_params_set_rate_near(void *, void *, _Inout_ unsigned int *, int *)',
  ),
  period: alsa.func<Call<[Params, Out<number>, null]>>(
    'int snd_pcm_hw_params_set_period_size_near(void *, void *, _Inout_ unsigned long *, int *)',
  ),
  buffer: alsa.func<Call<[Params, Out<number>]>>(
    'int snd_pcm_hw_params_set_buffer_size_near(void *, void *, _Inout_ unsigned long *)',
  ),
  apply: alsa.func<Call<[Params]>>('int snd_pcm_hw_params(void *, void *)'),
};

const software = {
  size: alsa.func<() => number>('size_t snd_pcm_sw_params_sizeof()'),
  current: alsa.func<Call<[Params]>>('int snd_pcm_sw_params_current(void *, void *)'),
  startThreshold: setter('sw_params_set_start_threshold', 'unsigned long'),
  availMin: setter('sw_params_set_avail_min', 'unsigned long'),
  apply: alsa.func<Call<[Params]>>('int snd_pcm_sw_params(void *, void *)'),
};

const STREAMS = { playback: 0, capture: 1 };
const MODE_NONBLOCK = 1;
const ACCESS_RW_INTERLEAVED = 3;

/** An open PCM. Settle its parameters in the order of the methods; each `near` gives what was granted. */
export class Pcm {
  /** Underruns, overruns and suspensions so far. */
  interruptions = 0;
  private readonly handle: Pointer;
  private readonly params: Params = Buffer.alloc(hardware.size());

  constructor(name: string, direction: keyof typeof STREAMS) {
    const handle: Out<Pointer | null> = [null];
    check(pcm.open(handle, name, STREAMS[direction], MODE_NONBLOCK));
    this.handle = handle[0]!;
  }

  /** Starts from every interleaved set-up that needs none of ALSA's own resampling. */
  beginSetup(): void {
    check(hardware.any(this.handle, this.params));
    check(hardware.resample(this.handle, this.params, 0));
    check(hardware.access(this.handle, this.params, ACCESS_RW_INTERLEAVED));
  }

  /** Chooses a sample format, such as `S16_LE`, if the device has it. */
  tryFormat(name: string): boolean {
    const format = pcm.formatValue(name);
    if (hardware.testFormat(this.handle, this.params, format) < 0) return false;
    check(hardware.format(this.handle, this.params, format));
    return true;
  }

  channelsNear(channels: number): number {
    return this.near(channels, (value) => hardware.channels(this.handle, this.params, value));
  }

  rateNear(rate: number): number {
    return this.near(rate, (value) => hardware.rate(this.handle, this.params, value, null));
  }

  periodNear(frames: number): number {
    return this.near(frames, (value) => hardware.period(this.handle, this.params, value, null));
  }

  bufferNear(frames: number): number {
    return this.near(frames, (value) => hardware.buffer(this.handle, this.params, value));
  }

  /** Playing starts once `startFrames` are written, and `wait` ends once there is room for `wakeFrames`. */
  finishSetup(startFrames: number, wakeFrames: number): void {
    check(hardware.apply(this.handle, this.params));
    const params = Buffer.alloc(software.size());
    check(software.current(this.handle, params));
    check(software.startThreshold(this.handle, params, startFrames));
    check(software.availMin(this.handle, params, wakeFrames));
    check(software.apply(this.handle, params));
  }

  /** Returns the frames taken, which may be none. */
  write(bytes: Uint8Array, frames: number): number {
    return this.recovering(pcm.write(this.handle, bytes, frames)) ?? 0;
  }

  /** Returns the frames given, which may be none. The first call starts the recording, and so does one after an overrun. */
  read(into: Uint8Array, frames: number): number {
    return (
      this.recovering(pcm.read(this.handle, into, frames)) ?? this.recovering(pcm.read(this.handle, into, frames)) ?? 0
    );
  }

  /** False if the time ran out with no room, or with nothing to read. */
  wait(timeoutMs: number): boolean {
    return this.recovering(pcm.wait(this.handle, timeoutMs)) !== 0;
  }

  /** The room in the buffer. Undefined just after an underrun, when all of it is free. */
  freeFrames(): number | undefined {
    return this.recovering(pcm.avail(this.handle));
  }

  /** How long a frame written now takes to be heard. PulseAudio's plugin cannot tell at first. */
  delayFrames(): number | undefined {
    const frames: Out<number> = [0];
    return pcm.delay(this.handle, frames) < 0 ? undefined : Number(frames[0]);
  }

  /** Forgets what is buffered, and is ready for more. */
  drop(): void {
    check(pcm.drop(this.handle));
    check(pcm.prepare(this.handle));
  }

  close(): void {
    pcm.close(this.handle);
  }

  private near(wanted: number, set: (value: Out<number>) => number): number {
    const value: Out<number> = [wanted];
    check(set(value));
    return Number(value[0]);
  }

  /** Undefined for what passes: no room yet, a signal, an underrun, or a wake from suspend. */
  private recovering(result: number): number | undefined {
    if (-result === EPIPE || -result === ESTRPIPE) {
      this.interruptions++;
      check(pcm.prepare(this.handle));
    } else if (-result !== EAGAIN && -result !== EINTR) return check(result);
    return undefined;
  }
}

const mixer = {
  open: alsa.func<(mixer: Out<Pointer | null>, mode: number) => number>('int snd_mixer_open(_Out_ void **, int)'),
  attach: alsa.func<Call<[string]>>('int snd_mixer_attach(void *, const char *)'),
  register: alsa.func<Call<[null, null]>>('int snd_mixer_selem_register(void *, void *, void *)'),
  load: alsa.func<Call>('int snd_mixer_load(void *)'),
  close: alsa.func<Call>('int snd_mixer_close(void *)'),
  first: alsa.func<(mixer: Pointer) => Pointer | null>('void *snd_mixer_first_elem(void *)'),
  next: alsa.func<(element: Pointer) => Pointer | null>('void *snd_mixer_elem_next(void *)'),
  name: alsa.func<(element: Pointer) => string>('const char *snd_mixer_selem_get_name(void *)'),
  index: alsa.func<Call>('unsigned int snd_mixer_selem_get_index(void *)'),
  hasVolume: alsa.func<Call>('int snd_mixer_selem_has_playback_volume(void *)'),
  hasChannel: alsa.func<Call<[number]>>('int snd_mixer_selem_has_playback_channel(void *, int)'),
  range: alsa.func<Call<[Out<number>, Out<number>]>>(
    'int snd_mixer_selem_get_playback_volume_range(void *, _Out_ long *, _Out_ long *)',
  ),
  get: alsa.func<Call<[number, Out<number>]>>('int snd_mixer_selem_get_playback_volume(void *, int, _Out_ long *)'),
  set: alsa.func<Call<[number, number]>>('int snd_mixer_selem_set_playback_volume(void *, int, long)'),
};

const LAST_CHANNEL = 31;

/** A playback volume of a card. Channel 0 is front left or mono, and 1 is front right. */
export interface Volume {
  readonly name: string;
  readonly index: number;
  readonly lowest: number;
  readonly highest: number;
  readonly channels: readonly number[];
  get(channel: number): number;
  set(channel: number, value: number): void;
}

function volumeOf(element: Pointer): Volume {
  const lowest: Out<number> = [0];
  const highest: Out<number> = [0];
  check(mixer.range(element, lowest, highest));
  return {
    name: mixer.name(element),
    index: mixer.index(element),
    lowest: Number(lowest[0]),
    highest: Number(highest[0]),
    channels: [...Array(LAST_CHANNEL + 1).keys()].filter((channel) => mixer.hasChannel(element, channel)),
    get(channel) {
      const value: Out<number> = [0];
      check(mixer.get(element, channel, value));
      return Number(value[0]);
    },
    set: (channel, value) => void check(mixer.set(element, channel, value)),
  };
}

/** Calls `use` with the playback volumes of a control device. They are valid only during the call. */
export function withVolumes<Result>(controlName: string, use: (volumes: Volume[]) => Result): Result {
  const opened: Out<Pointer | null> = [null];
  check(mixer.open(opened, 0));
  const handle = opened[0]!;
  try {
    check(mixer.attach(handle, controlName));
    check(mixer.register(handle, null, null));
    check(mixer.load(handle));
    const volumes: Volume[] = [];
    for (let element = mixer.first(handle); element; element = mixer.next(element)) {
      if (mixer.hasVolume(element)) volumes.push(volumeOf(element));
    }
    return use(volumes);
  } finally {
    mixer.close(handle);
  }
}
