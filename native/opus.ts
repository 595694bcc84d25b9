import { openLibrary, type Pointer } from './library';

const opus = openLibrary('libopus', [0]);

type Out = [number];

const versionString = opus.func<() => string>('const char *opus_get_version_string()');
const describe = opus.func<(error: number) => string>('const char *opus_strerror(int)');
const createDecoder = opus.func<
  (rate: number, channels: number, streams: number, coupled: number, mapping: Uint8Array, error: Out) => Pointer | null
>('void *opus_multistream_decoder_create(int32_t, int, int, int, void *, _Out_ int *)');
const decode = opus.func<
  (decoder: Pointer, packet: Uint8Array, size: number, out: Float32Array, room: number, fec: number) => number
>('int opus_multistream_decode_float(void *, void *, int32_t, void *, int, int)');
const destroyDecoder = opus.func<(decoder: Pointer) => void>('void opus_multistream_decoder_destroy(void *)');
const createEncoder = opus.func<
  (
    rate: number,
    channels: number,
    family: number,
    streams: Out,
    coupled: Out,
    mapping: Uint8Array,
    use: number,
    error: Out,
  ) => Pointer | null
>(
  'void *opus_multistream_surround_encoder_create(int32_t, int, int, _Out_ int *, _Out_ int *, void *, int, _Out_ int *)',
);
const control = opus.func<(encoder: Pointer, request: number, type: string, value: number | Int32Array) => number>(
  'int opus_multistream_encoder_ctl(void *, int, ...)',
);
const encode = opus.func<
  (encoder: Pointer, samples: Uint8Array, frames: number, out: Uint8Array, room: number) => number
>('int opus_multistream_encode_float(void *, void *, int, void *, int32_t)');
const destroyEncoder = opus.func<(encoder: Pointer) => void>('void opus_multistream_encoder_destroy(void *)');

export const version = (): string => versionString().replace('libopus ', '');

const RATE = 48000;

function check(status: number): number {
  if (status < 0) throw new Error(`libopus: ${describe(status)}`);
  return status;
}

export class OpusDecoder {
  private readonly handle: Pointer;

  constructor(
    streams: number,
    coupledStreams: number,
    private readonly mapping: readonly number[],
  ) {
    const error: Out = [0];
    this.handle = createDecoder(RATE, mapping.length, streams, coupledStreams, Uint8Array.from(mapping), error)!;
    check(error[0]);
  }

  /** Returns the interleaved frames put in `out`, which are none if the packet is not valid. */
  decode(packet: Uint8Array, out: Float32Array): number {
    return Math.max(0, decode(this.handle, packet, packet.length, out, out.length / this.mapping.length, 0));
  }

  close(): void {
    destroyDecoder(this.handle);
  }
}

export class OpusEncoder {
  readonly streams: number;
  readonly coupledStreams: number;
  readonly mapping: number[];
  private readonly handle: Pointer;

  constructor(channels: number, family: number, application: number) {
    const [streams, coupled, error]: [Out, Out, Out] = [[0], [0], [0]];
    const mapping = new Uint8Array(channels);
    this.handle = createEncoder(RATE, channels, family, streams, coupled, mapping, application, error)!;
    check(error[0]);
    [this.streams, this.coupledStreams, this.mapping] = [streams[0], coupled[0], [...mapping]];
  }

  set(request: number, value: number): void {
    check(control(this.handle, request, 'int', value));
  }

  get(request: number): number {
    const value = new Int32Array(1);
    check(control(this.handle, request, 'void *', value));
    return value[0]!;
  }

  /** Takes interleaved floats, and returns the size of the packet put in `out`. */
  encode(samples: Uint8Array, frames: number, out: Uint8Array): number {
    return check(encode(this.handle, samples, frames, out, out.length));
  }

  close(): void {
    destroyEncoder(this.handle);
  }
}
