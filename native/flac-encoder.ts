import { checkMade, flac } from './flac';
import { bytesAt, koffi, type Pointer } from './library';

type Setter = (encoder: Pointer, value: number) => number;

const setter = (name: string): Setter => flac.func<Setter>(`int FLAC__stream_encoder_set_${name}(void *, uint32_t)`);

const create = flac.func<() => Pointer | null>('void *FLAC__stream_encoder_new()');
const setChannels = setter('channels');
const setBits = setter('bits_per_sample');
const setLevel = setter('compression_level');
const setBlockSize = setter('blocksize');
const setSubset = setter('streamable_subset');
const setLoose = setter('loose_mid_side_stereo');
const setMaxOrder = setter('max_lpc_order');
// These two are exported, but not in the public headers.
const setMd5 = flac.optionalFunc<Setter>('int FLAC__stream_encoder_set_do_md5(void *, int)');
const disableFixed = flac.optionalFunc<Setter>('int FLAC__stream_encoder_disable_fixed_subframes(void *, int)');
const init = flac.func<(encoder: Pointer, ...callbacks: (Pointer | null)[]) => number>(
  'int FLAC__stream_encoder_init_stream(void *, void *, void *, void *, void *, void *)',
);
const process_ = flac.func<(encoder: Pointer, samples: Int32Array, frames: number) => number>(
  'int FLAC__stream_encoder_process_interleaved(void *, void *, uint32_t)',
);
const finish = flac.func<(encoder: Pointer) => number>('int FLAC__stream_encoder_finish(void *)');
const destroy = flac.func<(encoder: Pointer) => void>('void FLAC__stream_encoder_delete(void *)');

/** Takes an encoded frame, which lasts only for the call. */
export type OnFrame = (frame: Uint8Array) => void;

/** That of whichever call into the library is under way. */
let onFrame: OnFrame | undefined;

/** Metadata comes with a count of 0 frames. */
function write(_: Pointer, bytes: Pointer, size: number, frames: number): number {
  if (frames > 0) onFrame?.(bytesAt(bytes, size).subarray(0, size));
  return 0;
}

const writePointer = koffi.register(
  write,
  koffi.pointer(koffi.proto('int flac_emit(void *, void *, size_t, uint32_t, uint32_t, void *)')),
);

/** Where a search departs from that of its level. */
export interface Search {
  /** Choose between left and right, and mid and side, every few blocks and not for each. */
  readonly isLoose: boolean;
  readonly triesFixedPredictors: boolean;
  readonly maxOrder: number;
}

/** Gives frames alone, at libFLAC's default rate, with no metadata and no MD5. */
export class FlacEncoder {
  private readonly handle = checkMade(create());

  constructor(
    private readonly channels: number,
    bits: number,
    level: number,
    blockFrames: number,
    search?: Search,
  ) {
    const { handle } = this;
    setChannels(handle, channels);
    setBits(handle, bits);
    setLevel(handle, level);
    setBlockSize(handle, blockFrames);
    setSubset(handle, 0);
    setMd5?.(handle, 0);
    if (search) {
      setLoose(handle, Number(search.isLoose));
      disableFixed?.(handle, Number(!search.triesFixedPredictors));
      setMaxOrder(handle, search.maxOrder);
    }
    const status = init(handle, writePointer, null, null, null, null);
    if (status !== 0) throw new Error(`libFLAC refuses the settings, with status ${status}`);
  }

  encode(samples: Int32Array, take: OnFrame): void {
    onFrame = take;
    if (!process_(this.handle, samples, samples.length / this.channels)) throw new Error('libFLAC failed to encode');
  }

  finish(take: OnFrame): void {
    onFrame = take;
    if (!finish(this.handle)) throw new Error('libFLAC failed to encode');
  }

  close(): void {
    onFrame = undefined;
    destroy(this.handle);
  }
}
