// libavcodec, of any version from 58. Its structures change between versions, so codecs are set up through named options,
// and only fields at the start of four structures are touched. Those have not moved, on 64 bits.

import { bytesAt, koffi, MissingLibrary, openLibrary, wordsAt, type Pointer } from './library';

const OLDEST = 58;
const NEWEST = 72;

if (koffi.sizeof('void *') !== 8) throw new MissingLibrary('libavcodec is used only on 64 bits');

/** libavutil's functions are found through it too, which keeps the two of one release. */
const av = openLibrary(
  'libavcodec',
  Array.from({ length: NEWEST - OLDEST + 1 }, (_, age) => NEWEST - age),
);

type Find = (name: string) => Pointer | null;
type Allocate = () => Pointer;
type Free = (pointer: [Pointer]) => void;
type Transfer = (to: Pointer, from: Pointer | null) => number;

const versionNumber = av.func<() => number>('unsigned int avcodec_version()');
const findDecoder = av.func<Find>('void *avcodec_find_decoder_by_name(const char *)');
const findEncoder = av.func<Find>('void *avcodec_find_encoder_by_name(const char *)');
const allocateContext = av.func<(codec: Pointer) => Pointer>('void *avcodec_alloc_context3(void *)');
const openContext = av.func<(context: Pointer, codec: Pointer, options: null) => number>(
  'int avcodec_open2(void *, void *, void *)',
);
const freeContext = av.func<Free>('void avcodec_free_context(_Inout_ void **)');
const allocateParameters = av.func<Allocate>('void *avcodec_parameters_alloc()');
const getParameters = av.func<Transfer>('int avcodec_parameters_from_context(void *, void *)');
const setParameters = av.func<Transfer>('int avcodec_parameters_to_context(void *, void *)');
const freeParameters = av.func<Free>('void avcodec_parameters_free(_Inout_ void **)');
const sendPacket = av.func<Transfer>('int avcodec_send_packet(void *, void *)');
const receiveFrame = av.func<Transfer>('int avcodec_receive_frame(void *, void *)');
const sendFrame = av.func<Transfer>('int avcodec_send_frame(void *, void *)');
const receivePacket = av.func<Transfer>('int avcodec_receive_packet(void *, void *)');
const allocatePacket = av.func<Allocate>('void *av_packet_alloc()');
const freePacket = av.func<Free>('void av_packet_free(_Inout_ void **)');
const allocateFrame = av.func<Allocate>('void *av_frame_alloc()');
const freeFrame = av.func<Free>('void av_frame_free(_Inout_ void **)');
const allocateZeros = av.func<(sizeInBytes: number) => Pointer>('void *av_mallocz(size_t)');
const free = av.func<(pointer: Pointer | null) => void>('void av_free(void *)');
const setOption = av.func<(context: Pointer, name: string, value: string, flags: 0) => number>(
  'int av_opt_set(void *, const char *, const char *, int)',
);
const findOption = av.func<(context: Pointer, name: string, unit: null, flags: 0, search: 0) => Pointer | null>(
  'void *av_opt_find(void *, const char *, const char *, int, int)',
);
/** From version 59.24, one option holds the channels' count and their layout. */
const hasLayoutOption = av.optionalFunc('int av_opt_get_chlayout(void *, const char *, int, void *)') !== undefined;

const QUIET = -8;
av.func<(level: number) => void>('void av_log_set_level(int)')(QUIET);

/** Offsets in bytes. */
const PACKET = { data: 24, size: 32 } as const;
const FRAME = { planes: 96, frames: 112, sampleFormat: 116 } as const;
const PARAMETERS = { setup: 16 } as const;
const OPTION = { fieldOffset: 16 } as const;

/** Decoders may read this far past their input. */
const PADDING_BYTES = 64;
/** The order of an AVChannelLayout that is a mask. */
const NATIVE_ORDER = 1;
const PLANAR_FLOAT = 8;

const NEEDS_INPUT = -koffi.os.errno.EAGAIN!;
const END_OF_STREAM = -0x20464f45;

export function version(): string {
  const number = versionNumber();
  return `${number >> 16}.${(number >> 8) & 0xff}.${number & 0xff}`;
}

export const hasDecoder = (name: string): boolean => findDecoder(name) !== null;

const wordAt = (structure: Pointer, offset: number): number => wordsAt(structure, offset / 4 + 1)[offset / 4]!;
const pointerAt = (structure: Pointer, offset: number): Pointer =>
  bytesAt(structure, offset + 8).readBigUInt64LE(offset);

/** The first words of the field that an option names. Asking for its value each time would search all the options. */
function fieldOf(context: Pointer, option: string, words: number): Int32Array {
  return wordsAt(context + BigInt(wordAt(findOption(context, option, null, 0, 0)!, OPTION.fieldOffset)), words);
}

/** Sets a pointer and the size that follows it. */
function setBytes(structure: Pointer, offset: number, address: Pointer, sizeInBytes: number): void {
  const bytes = bytesAt(structure, offset + 12);
  bytes.writeBigUInt64LE(address, offset);
  bytes.writeInt32LE(sizeInBytes, offset + 8);
}

export interface AvSettings {
  readonly rate: number;
  readonly channels: number;
  /** WAV's speaker bits. An encoder needs them. */
  readonly channelMask?: number;
  readonly setup?: Uint8Array;
  /** By their names in ffmpeg. */
  readonly options?: Readonly<Record<string, number>>;
}

/** A codec does not take its settings, or is not in this build of the library. */
export class AvRefusal extends Error {}

/** `model` is a context whose parameters to start from. */
function openCodec(codec: Pointer | null, settings: AvSettings, model?: Pointer): Pointer {
  if (!codec) throw new AvRefusal('this build of libavcodec lacks the codec');
  const { rate, channels, channelMask, setup, options } = settings;
  const context = allocateContext(codec);
  const parameters = allocateParameters();
  getParameters(parameters, model ?? context);
  if (setup?.length) {
    const copy = allocateZeros(setup.length + PADDING_BYTES);
    bytesAt(copy, setup.length).set(setup);
    setBytes(parameters, PARAMETERS.setup, copy, setup.length);
  }
  setParameters(context, parameters);
  freeParameters([parameters]);
  const layout = hasLayoutOption
    ? { ch_layout: channelMask ? `0x${channelMask.toString(16)}` : `${channels}C` }
    : { ac: channels, channel_layout: channelMask ?? 0 };
  const isSet = Object.entries({ ar: rate, ...layout, ...options }).every(
    ([name, value]) => setOption(context, name, String(value), 0) >= 0,
  );
  if (isSet && openContext(context, codec, null) >= 0) return context;
  freeContext([context]);
  throw new AvRefusal("libavcodec refuses the codec's settings");
}

/** Valid until the next is asked for. */
export interface AvFrame {
  readonly frames: number;
  readonly rate: number;
  readonly channels: number;
  /** WAV's speaker bits, or 0. */
  readonly channelMask: number;
  /** An AVSampleFormat. */
  readonly sampleFormat: number;
  /** The address of an array of pointers: one for each channel, or one for all if they are interleaved. */
  readonly planes: Pointer;
}

export class AvDecoder {
  readonly context: Pointer;
  readonly frame: Pointer;
  private readonly packet: Pointer;
  private input: Pointer | null = null;
  private room: Uint8Array = new Uint8Array(0);
  private readonly packetWords: Int32Array;
  private readonly frameWords: Int32Array;
  private readonly frameAddresses: BigUint64Array;
  /** Fields of the context. `channels` is an AVChannelLayout's order, count and mask, or in older versions a count. */
  private readonly rate: Int32Array;
  private readonly channels: Int32Array;
  private readonly oldMask: Int32Array | undefined;

  constructor(name: string, settings: AvSettings) {
    this.context = openCodec(findDecoder(name), settings);
    this.frame = allocateFrame();
    this.packet = allocatePacket();
    this.packetWords = wordsAt(this.packet, PACKET.size / 4 + 1);
    this.frameWords = wordsAt(this.frame, FRAME.sampleFormat / 4 + 1);
    this.frameAddresses = new BigUint64Array(this.frameWords.buffer, 0, FRAME.planes / 8 + 1);
    this.rate = fieldOf(this.context, 'ar', 1);
    this.channels = hasLayoutOption ? fieldOf(this.context, 'ch_layout', 3) : fieldOf(this.context, 'ac', 1);
    this.oldMask = hasLayoutOption ? undefined : fieldOf(this.context, 'channel_layout', 1);
  }

  /** Gives nothing for a packet that is not valid. */
  *decode(bytes: Uint8Array): Generator<AvFrame> {
    // An empty packet would mean the end of the stream.
    if (bytes.length === 0) return;
    const { frameWords, channels, oldMask } = this;
    if (this.room.length < bytes.length) {
      free(this.input);
      this.input = allocateZeros(2 * bytes.length + PADDING_BYTES);
      this.room = bytesAt(this.input, 2 * bytes.length).subarray(0, 2 * bytes.length);
      setBytes(this.packet, PACKET.data, this.input, 0);
    }
    this.room.set(bytes);
    this.packetWords[PACKET.size / 4] = bytes.length;
    sendPacket(this.context, this.packet);
    while (receiveFrame(this.context, this.frame) >= 0) {
      yield {
        frames: frameWords[FRAME.frames / 4]!,
        sampleFormat: frameWords[FRAME.sampleFormat / 4]!,
        planes: this.frameAddresses[FRAME.planes / 8]!,
        rate: this.rate[0]!,
        channels: channels[oldMask ? 0 : 1]!,
        channelMask: oldMask ? oldMask[0]! : channels[0] === NATIVE_ORDER ? channels[2]! >>> 0 : 0,
      };
    }
  }

  close(): void {
    freeContext([this.context]);
    freeFrame([this.frame]);
    freePacket([this.packet]);
    free(this.input);
  }
}

/** For a codec whose encoder and decoder have one name, and work on planes of floats. */
export class AvEncoder {
  private readonly context: Pointer;
  private readonly packet: Pointer;
  /** Frames come from a decoder of PCM, since their own fields for the layout have moved. */
  private readonly framer: AvDecoder;

  constructor(name: string, settings: AvSettings) {
    // No option sets the sample format, so it is copied from the codec's decoder.
    const model = new AvDecoder(name, settings);
    try {
      this.context = openCodec(findEncoder(name), settings, model.context);
    } finally {
      model.close();
    }
    this.framer = new AvDecoder('pcm_s32le_planar', settings);
    this.packet = allocatePacket();
  }

  /** Takes a packet's worth of floats, one channel after another, or nothing at the end. */
  *encode(planes?: Float32Array): Generator<Uint8Array> {
    const { context, packet, framer } = this;
    if (planes) {
      framer.decode(new Uint8Array(planes.buffer, planes.byteOffset, planes.byteLength)).next();
      bytesAt(framer.frame, FRAME.sampleFormat + 4).writeInt32LE(PLANAR_FLOAT, FRAME.sampleFormat);
    }
    let status = sendFrame(context, planes ? framer.frame : null);
    while (status >= 0 && (status = receivePacket(context, packet)) >= 0) {
      const sizeInBytes = wordAt(packet, PACKET.size);
      yield bytesAt(pointerAt(packet, PACKET.data), sizeInBytes).subarray(0, sizeInBytes);
    }
    if (status !== (planes ? NEEDS_INPUT : END_OF_STREAM)) throw new Error(`libavcodec failed, with status ${status}`);
  }

  close(): void {
    this.framer.close();
    freeContext([this.context]);
    freePacket([this.packet]);
  }
}
