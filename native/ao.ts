// libao: playback through whichever sound system it has a driver for. Any of these calls may block.

import { koffi, openLibrary, type Pointer } from './library';

const ao = openLibrary('libao', [4]);

koffi.struct('ao_sample_format', {
  bits: 'int',
  rate: 'int',
  channels: 'int',
  byte_format: 'int',
  matrix: 'const char *',
});

const LITTLE_ENDIAN = 1;

/** What libao leaves in errno for a driver that writes files. */
const NOT_LIVE = 3;

/** No later attempt will do better. */
class NoDriver extends Error {
  readonly code = 'ENODRIVER';
}

const initialize = ao.func<() => void>('void ao_initialize()');
const driverId = ao.func<(name: string) => number>('int ao_driver_id(const char *)');
const defaultDriverId = ao.func<() => number>('int ao_default_driver_id()');
const appendOption = ao.func<(options: [Pointer | null], key: string, value: string) => number>(
  'int ao_append_option(_Inout_ void **, const char *, const char *)',
);
const freeOptions = ao.func<(options: Pointer | null) => void>('void ao_free_options(void *)');
const openLive = ao.func<(driver: number, format: object, options: Pointer | null) => Pointer | null>(
  'void *ao_open_live(int, ao_sample_format *, void *)',
);
const play = ao.func<(device: Pointer, bytes: Uint8Array, count: number) => number>(
  'int ao_play(void *, const void *, uint32_t)',
);
const close = ao.func<(device: Pointer) => number>('int ao_close(void *)');

initialize();

/** Signed little-endian samples. */
export interface SampleFormat {
  readonly bits: number;
  readonly rate: number;
  readonly channels: number;
  /** The speakers in order, as in `L,R`. */
  readonly matrix?: string;
}

export class LiveOutput {
  private readonly device: Pointer;

  /** An empty name is the default driver. */
  constructor(driver: string, { bits, rate, channels, matrix }: SampleFormat, bufferMs: number) {
    const id = driver === '' ? defaultDriverId() : driverId(driver);
    if (id < 0)
      throw driver === '' ? new Error('libao finds no sound system') : new NoDriver(`libao has no driver '${driver}'`);
    const options: [Pointer | null] = [null];
    // A driver ignores the options that it does not have.
    appendOption(options, 'quiet', '');
    appendOption(options, 'buffer_time', String(bufferMs));
    const format = { bits, rate, channels, byte_format: LITTLE_ENDIAN, matrix: matrix ?? null };
    const device = openLive(id, format, options[0]);
    const errno = koffi.errno();
    freeOptions(options[0]);
    if (!device && errno === NOT_LIVE)
      throw new NoDriver(`libao's driver '${driver}' writes files; say file:PATH for that`);
    if (!device) throw new Error('the driver cannot reach its device');
    this.device = device;
  }

  play(bytes: Uint8Array): void {
    if (bytes.length > 0 && play(this.device, bytes, bytes.length) === 0) throw new Error('the driver has failed');
  }

  /** It first plays what it holds. */
  close(): void {
    close(this.device);
  }
}
