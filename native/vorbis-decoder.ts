import { koffi, memoryAt, pointersAt, wordsAt, type Pointer } from './library';
import { blockInit, oggPacket, PACKET_SIZE_WORD, Structures, vorbis } from './vorbis';

const headerIn = vorbis.func<(info: Pointer, comment: Pointer, packet: Pointer) => number>(
  'int vorbis_synthesis_headerin(void *, void *, void *)',
);
const synthesisInit = vorbis.func<(dsp: Pointer, info: Pointer) => number>('int vorbis_synthesis_init(void *, void *)');
const restart = vorbis.func<(dsp: Pointer) => number>('int vorbis_synthesis_restart(void *)');
const synthesis = vorbis.func<(block: Pointer, packet: Pointer) => number>('int vorbis_synthesis(void *, void *)');
const blockIn = vorbis.func<(dsp: Pointer, block: Pointer) => number>('int vorbis_synthesis_blockin(void *, void *)');
const pcmOut = vorbis.func<(dsp: Pointer, planes: Pointer) => number>('int vorbis_synthesis_pcmout(void *, void *)');
const read = vorbis.func<(dsp: Pointer, frames: number) => number>('int vorbis_synthesis_read(void *, int)');

/** One ogg_packet in C memory, with room for its bytes. Only its size is set for each packet, which is much quicker. */
class PacketSlot {
  readonly packet = koffi.alloc(oggPacket, 1) as Pointer;
  private readonly words = wordsAt(this.packet, PACKET_SIZE_WORD + 1);
  private storage: Pointer | undefined;
  private room: Uint8Array = new Uint8Array(0);

  hold(bytes: Uint8Array): Pointer {
    if (bytes.length >= this.room.length) {
      if (this.storage) koffi.free(this.storage);
      const capacity = 2 * bytes.length + 1;
      this.storage = koffi.alloc('uint8_t', capacity) as Pointer;
      this.room = new Uint8Array(memoryAt(this.storage, capacity));
      // Only the identification header is asked whether it is first, and a granule of -1 keeps libvorbis from trimming.
      koffi.encode(this.packet, oggPacket, {
        packet: this.storage,
        bytes: 0,
        b_o_s: 1,
        e_o_s: 0,
        granulepos: -1,
        packetno: 0,
      });
    }
    this.room.set(bytes);
    this.words[PACKET_SIZE_WORD] = bytes.length;
    return this.packet;
  }
}

const slot = new PacketSlot();
const planesOut = koffi.alloc('void *', 1) as Pointer;

/** No vendor and no fields. libvorbis insists on a comment header. */
const EMPTY_COMMENT = Buffer.from('\x03vorbis\0\0\0\0\0\0\0\0\x01', 'latin1');

export class VorbisDecoder {
  /** After `decode`: the audio of each channel, until the next call. */
  planes: Float32Array[] = [];
  /** The low half of the first of the pointers that libvorbis gives out, which tells them all. */
  private firstPointer: Uint32Array | undefined;
  private pointers: Pointer = 0n;
  /** They take only a few values, and views of C memory are slow to make. */
  private readonly views = new Map<number, Float32Array[]>();

  private constructor(
    private readonly structures: Structures,
    private readonly channels: number,
  ) {}

  /** Undefined if libvorbis refuses the headers. */
  static create(identification: Uint8Array, setup: Uint8Array, channels: number): VorbisDecoder | undefined {
    const structures = new Structures();
    const { info, comment, dsp, block } = structures;
    const headers = [identification, EMPTY_COMMENT, setup];
    if (headers.some((header) => headerIn(info, comment, slot.hold(header)) !== 0) || synthesisInit(dsp, info) !== 0) {
      structures.free();
      return undefined;
    }
    blockInit(dsp, block);
    return new VorbisDecoder(structures, channels);
  }

  /** Forgets the packets so far. */
  restart(): void {
    restart(this.structures.dsp);
  }

  /** Returns the frames that the packet adds, which are none if it is not valid. */
  decode(packet: Uint8Array): number {
    const { dsp, block } = this.structures;
    if (synthesis(block, slot.hold(packet)) !== 0 || blockIn(dsp, block) !== 0) return 0;
    const frames = pcmOut(dsp, planesOut);
    if (frames === 0) return 0;
    read(dsp, frames);
    if (!this.firstPointer) {
      this.pointers = pointersAt(planesOut, 1)[0]!;
      this.firstPointer = new Uint32Array(memoryAt(this.pointers, 4));
    }
    let planes = this.views.get(this.firstPointer[0]!);
    if (!planes || planes[0]!.length < frames) {
      planes = pointersAt(this.pointers, this.channels).map((plane) => new Float32Array(memoryAt(plane, 4 * frames)));
      this.views.set(this.firstPointer[0]!, planes);
    }
    this.planes = planes;
    return frames;
  }

  close(): void {
    this.structures.free();
  }
}
