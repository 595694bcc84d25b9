import { koffi, openLibrary, type Pointer } from './library';

const speex = openLibrary('libspeex', [1]);

koffi.struct('SpeexCallback', { id: 'int', call: 'void *', data: 'void *', reserved1: 'void *', reserved2: 'int' });

const getMode = speex.func<(mode: number) => Pointer>('void *speex_lib_get_mode(int)');
const libraryControl = speex.func<(request: number, out: [string]) => number>(
  'int speex_lib_ctl(int, _Out_ const char **)',
);
const createDecoder = speex.func<(mode: Pointer) => Pointer>('void *speex_decoder_init(void *)');
const control = speex.func<(decoder: Pointer, request: number, value: Int32Array) => number>(
  'int speex_decoder_ctl(void *, int, void *)',
);
const setHandler = speex.func<(decoder: Pointer, request: number, handler: object) => number>(
  'int speex_decoder_ctl(void *, int, SpeexCallback *)',
);
const decode = speex.func<(decoder: Pointer, bits: Pointer, out: Int16Array) => number>(
  'int speex_decode_int(void *, void *, void *)',
);
const destroyDecoder = speex.func<(decoder: Pointer) => void>('void speex_decoder_destroy(void *)');
const initBits = speex.func<(bits: Pointer, room: Pointer, size: number) => void>(
  'void speex_bits_init_buffer(void *, void *, int)',
);
const loadBits = speex.func<(bits: Pointer, bytes: Uint8Array, size: number) => void>(
  'void speex_bits_read_from(void *, void *, int)',
);
const createStereo = speex.func<() => Pointer>('void *speex_stereo_state_init()');
const widen = speex.func<(samples: Int16Array, frames: number, stereo: Pointer) => void>(
  'void speex_decode_stereo_int(void *, int, void *)',
);
const destroyStereo = speex.func<(stereo: Pointer) => void>('void speex_stereo_state_destroy(void *)');

const REQUEST = { setEnhancement: 0, setHandler: 20, setRate: 24 } as const;
const GET_VERSION = 9;
const STEREO_MESSAGE = 9;
/** More than a SpeexBits takes. */
const BITS_BYTES = 64;

export function version(): string {
  const text: [string] = [''];
  libraryControl(GET_VERSION, text);
  return text[0];
}

export class SpeexDecoder {
  private readonly handle: Pointer;
  private readonly stereo = createStereo();
  private readonly bits = koffi.alloc('uint8_t', BITS_BYTES) as Pointer;
  private readonly room: Pointer;

  constructor(mode: number, rate: number, maxPacketBytes: number) {
    this.handle = createDecoder(getMode(mode));
    this.room = koffi.alloc('uint8_t', maxPacketBytes + 1) as Pointer;
    initBits(this.bits, this.room, maxPacketBytes);
    control(this.handle, REQUEST.setEnhancement, Int32Array.of(1));
    control(this.handle, REQUEST.setRate, Int32Array.of(rate));
    const call = speex.symbol('speex_std_stereo_request_handler');
    setHandler(this.handle, REQUEST.setHandler, {
      id: STEREO_MESSAGE,
      call,
      data: this.stereo,
      reserved1: null,
      reserved2: 0,
    });
  }

  load(packet: Uint8Array): void {
    loadBits(this.bits, packet, packet.length);
  }

  /** Fills `out` from the packet's next coded frame. False if there is none. */
  decode(out: Int16Array, channels: number): boolean {
    if (decode(this.handle, this.bits, out) !== 0) return false;
    if (channels === 2) widen(out, out.length / 2, this.stereo);
    return true;
  }

  close(): void {
    destroyDecoder(this.handle);
    destroyStereo(this.stereo);
    koffi.free(this.bits);
    koffi.free(this.room);
  }
}
