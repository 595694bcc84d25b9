import { bytesAt, floatsAt, openLibrary, pointersAt, type Pointer } from './library';
import { blockInit, Structures, vorbis, type OggPacket } from './vorbis';

const vorbisenc = openLibrary('libvorbisenc', [2]);

type Out = Partial<OggPacket>;

const initVbr = vorbisenc.func<(info: Pointer, channels: number, rate: number, quality: number) => number>(
  'int vorbis_encode_init_vbr(void *, long, long, float)',
);
const analysisInit = vorbis.func<(dsp: Pointer, info: Pointer) => number>('int vorbis_analysis_init(void *, void *)');
const headerOut = vorbis.func<(dsp: Pointer, comment: Pointer, ...headers: Out[]) => number>(
  'int vorbis_analysis_headerout(void *, void *, _Out_ ogg_packet *, _Out_ ogg_packet *, _Out_ ogg_packet *)',
);
const buffer = vorbis.func<(dsp: Pointer, frames: number) => Pointer>('void *vorbis_analysis_buffer(void *, int)');
const wrote = vorbis.func<(dsp: Pointer, frames: number) => number>('int vorbis_analysis_wrote(void *, int)');
const blockOut = vorbis.func<(dsp: Pointer, block: Pointer) => number>('int vorbis_analysis_blockout(void *, void *)');
const analysis = vorbis.func<(block: Pointer, packet: null) => number>('int vorbis_analysis(void *, void *)');
const addBlock = vorbis.func<(block: Pointer) => number>('int vorbis_bitrate_addblock(void *)');
const flushPacket = vorbis.func<(dsp: Pointer, packet: Out) => number>(
  'int vorbis_bitrate_flushpacket(void *, _Out_ ogg_packet *)',
);

const bytesOf = ({ packet, bytes }: Out): Uint8Array =>
  bytes ? bytesAt(packet!, bytes).subarray(0, bytes) : new Uint8Array(0);

/** Packets are views of C memory, valid until the next call. */
export class VorbisEncoder {
  private readonly structures = new Structures();

  /** `quality` is from -0.1 to 1. */
  constructor(
    private readonly channels: number,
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
    const headers: Out[] = [{}, {}, {}];
    if (headerOut(this.structures.dsp, this.structures.comment, ...headers) !== 0) throw new Error('libvorbis failed');
    return headers.map(bytesOf);
  }

  /** Room for the next frames of each channel. */
  planes(frames: number): Float32Array[] {
    const pointers = pointersAt(buffer(this.structures.dsp, frames), this.channels);
    return pointers.map((plane) => floatsAt(plane, frames));
  }

  /** Encodes the frames that were put in `planes`. A count of 0 ends the stream. */
  encode(frames: number, take: (packet: Uint8Array) => void): void {
    const { dsp, block } = this.structures;
    const packet: Out = {};
    wrote(dsp, frames);
    while (blockOut(dsp, block) === 1) {
      if (analysis(block, null) !== 0 || addBlock(block) !== 0) throw new Error('libvorbis failed to encode');
      while (flushPacket(dsp, packet) === 1) take(bytesOf(packet));
    }
  }

  close(): void {
    this.structures.free();
  }
}
