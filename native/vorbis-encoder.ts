import { bytesAt, floatsAt, koffi, openLibrary, pointersAt, wordsAt, type Pointer } from './library';
import { blockInit, oggPacket, PACKET_SIZE_WORD, Structures, vorbis } from './vorbis';

const vorbisenc = openLibrary('libvorbisenc', [2]);

const initVbr = vorbisenc.func<(info: Pointer, channels: number, rate: number, quality: number) => number>(
  'int vorbis_encode_init_vbr(void *, long, long, float)',
);
const analysisInit = vorbis.func<(dsp: Pointer, info: Pointer) => number>('int vorbis_analysis_init(void *, void *)');
const headerOut = vorbis.func<(dsp: Pointer, comment: Pointer, ...headers: Pointer[]) => number>(
  'int vorbis_analysis_headerout(void *, void *, void *, void *, void *)',
);
const buffer = vorbis.func<(dsp: Pointer, frames: number) => Pointer>('void *vorbis_analysis_buffer(void *, int)');
const wrote = vorbis.func<(dsp: Pointer, frames: number) => number>('int vorbis_analysis_wrote(void *, int)');
const blockOut = vorbis.func<(dsp: Pointer, block: Pointer) => number>('int vorbis_analysis_blockout(void *, void *)');
const analysis = vorbis.func<(block: Pointer, packet: Pointer) => number>('int vorbis_analysis(void *, void *)');

/** Room for the three headers, and later for each audio packet. */
const PACKETS = [0, 1, 2].map(() => koffi.alloc(oggPacket, 1) as Pointer);

/** Reading the two fields that matter is much quicker than decoding the structure. The first is the address. */
function bytesOf(packet: Pointer): Uint8Array {
  const size = wordsAt(packet, PACKET_SIZE_WORD + 1)[PACKET_SIZE_WORD]!;
  return size > 0 ? bytesAt(pointersAt(packet, 1)[0]!, size).subarray(0, size) : new Uint8Array(0);
}

/** Packets are views of C memory, valid until the next call. */
export class VorbisEncoder {
  protected readonly structures = new Structures();

  /** `quality` is from -0.1 to 1. */
  constructor(
    protected readonly channels: number,
    rate: number,
    quality: number,
  ) {
    const { info, dsp, block } = this.structures;
    if (initVbr(info, channels, rate, quality) !== 0 || analysisInit(dsp, info) !== 0) {
      throw new Error(`libvorbisenc has no mode for ${channels} channels at ${rate} Hz`);
    }
    blockInit(dsp, block);
  }

  headers(): Uint8Array[] {
    if (headerOut(this.structures.dsp, this.structures.comment, ...PACKETS) !== 0) throw new Error('libvorbis failed');
    return PACKETS.map(bytesOf);
  }

  /** Room for the next frames of each channel. */
  planes(frames: number): Float32Array[] {
    const pointers = pointersAt(buffer(this.structures.dsp, frames), this.channels);
    return pointers.map((plane) => floatsAt(plane, frames));
  }

  /** Encodes the frames that were put in `planes`. A count of 0 ends the stream. */
  encode(frames: number, take: (packet: Uint8Array) => void): void {
    this.eachBlock(frames, () => take(this.codeBlock()));
  }

  close(): void {
    this.structures.free();
  }

  /** Calls `visit` whenever `structures.block` holds the next block that these frames complete. */
  protected eachBlock(frames: number, visit: () => void): void {
    const { dsp, block } = this.structures;
    wrote(dsp, frames);
    while (blockOut(dsp, block) === 1) visit();
  }

  /** With no limit on the bitrate, a block's packet is final at once. */
  protected codeBlock(): Uint8Array {
    if (analysis(this.structures.block, PACKETS[0]!) !== 0) throw new Error('libvorbis failed to encode');
    return bytesOf(PACKETS[0]!);
  }
}
