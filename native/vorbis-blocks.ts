// libvorbis's encoder in its two halves, so that they can be on different threads: one cuts the audio into blocks, and
// the other, which does nearly all the work, codes a block. This needs a private structure and two private functions,
// which are the same in all of libvorbis 1.3.

import { bytesAt, floatsAt, koffi, pointersAt, wordsAt, type Pointer } from './library';
import { version, vorbis } from './vorbis';
import { VorbisEncoder } from './vorbis-encoder';

const freeScratch = vorbis.optionalFunc<(block: Pointer) => void>('void _vorbis_block_ripcord(void *)');
const decay = vorbis.optionalFunc<(peak: number, dsp: Pointer) => number>('float _vp_ampmax_decay(float, void *)');

/** Forks such as aoTuV, whose version strings differ, carry more from block to block. */
export const canSplitEncoder = /^1\.3\.\d+$/.test(version()) && freeScratch !== undefined && decay !== undefined;

const POINTER = 'void *';

/** The start of vorbis_dsp_state. */
const DSP = koffi.struct({
  ...{ analysisp: 'int', vi: POINTER, pcm: POINTER, pcmret: POINTER },
  ...{ counts: koffi.array('int', 5), lW: 'long', W: 'long' },
});
const BIT_BUFFER = koffi.struct({ endbyte: 'long', endbit: 'int', buffer: POINTER, ptr: POINTER, storage: 'long' });
const BLOCK = koffi.struct({
  ...{ pcm: POINTER, opb: BIT_BUFFER, lW: 'long', W: 'long', nW: 'long', pcmend: 'int', mode: 'int', eofflag: 'int' },
  ...{ granulepos: 'int64_t', sequence: 'int64_t', vd: POINTER, localstore: POINTER, local: koffi.array('long', 3) },
  ...{ reap: POINTER, bits: koffi.array('long', 4), internal: POINTER },
});
/** The start of vorbis_block_internal. */
const INTERNAL = koffi.struct({ pcmdelay: POINTER, ampmax: 'float', blocktype: 'int' });

/** A field's index among 32-bit words. For a long, that is its low half. */
const wordOf = (type: typeof BLOCK, field: string): number => koffi.offsetof(type, field) / 4;

/** Whether the block before, this one and the next are long, and this one's size in frames. */
const SHAPE_WORDS = ['lW', 'W', 'nW', 'pcmend'].map((field) => wordOf(BLOCK, field));
const [, IS_LONG_WORD, , FRAMES_WORD] = SHAPE_WORDS as [number, number, number, number];
const DSP_IS_LONG_WORD = wordOf(DSP, 'W');
const PEAK_WORD = wordOf(INTERNAL, 'ampmax');
const TYPE_WORD = wordOf(INTERNAL, 'blocktype');

/** A block crosses between threads as its shape and its type, a word each, and then each channel's floats. */
const HEADER_BYTES = 4 * (SHAPE_WORDS.length + 1);

const MAX_BLOCK_FRAMES = 8192;

/** In dB: the peak with which a stream starts. */
export const NO_PEAK = -9999;

abstract class EncoderHalf extends VorbisEncoder {
  protected readonly fields = wordsAt(this.structures.block, FRAMES_WORD + 1);
  protected readonly internal = pointersAt(this.structures.block + BigInt(koffi.offsetof(BLOCK, 'internal')), 1)[0]!;
}

export class BlockCutter extends EncoderHalf {
  /** As a `BlockCoder`'s, after the blocks that went through `encode`. */
  get peak(): number {
    return floatsAt(this.internal, PEAK_WORD + 1)[PEAK_WORD]!;
  }

  /** As `encode`, but gives blocks. `room` supplies the bytes for each. */
  cut(frames: number, room: (sizeInBytes: number) => Buffer): void {
    const { fields, channels } = this;
    this.eachBlock(frames, () => {
      const planeBytes = 4 * fields[FRAMES_WORD]!;
      const out = room(HEADER_BYTES + channels * planeBytes);
      let at = 0;
      for (const word of SHAPE_WORDS) at = out.writeInt32LE(fields[word]!, at);
      at = out.writeInt32LE(wordsAt(this.internal, TYPE_WORD + 1)[TYPE_WORD]!, at);
      for (const plane of pointersAt(pointersAt(this.structures.block, 1)[0]!, channels)) {
        out.set(bytesAt(plane, planeBytes).subarray(0, planeBytes), at);
        at += planeBytes;
      }
    });
  }
}

export class BlockCoder extends EncoderHalf {
  /** In dB: the loudest line of recent spectra, which fades by 6 dB a second. Nothing else passes from block to block. */
  peak = NO_PEAK;
  private readonly samples = koffi.alloc('float', this.channels * MAX_BLOCK_FRAMES) as Pointer;
  private readonly planeList = koffi.alloc(POINTER, this.channels) as Pointer;
  private readonly planeAddresses = Array.from(
    { length: this.channels },
    (_, channel) => this.samples + BigInt(4 * channel * MAX_BLOCK_FRAMES),
  );

  constructor(channels: number, rate: number, quality: number) {
    super(channels, rate, quality);
    koffi.encode(this.planeList, POINTER, this.planeAddresses, channels);
    koffi.encode(this.structures.block, POINTER, this.planeList);
  }

  /** Takes what a `BlockCutter` with the same settings gave, and returns its packet. */
  code(bytes: Uint8Array): Uint8Array {
    const { fields, internal } = this;
    const { dsp, block } = this.structures;
    const header = new DataView(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
    freeScratch!(block);
    SHAPE_WORDS.forEach((word, index) => (fields[word] = header.getInt32(4 * index, true)));
    wordsAt(internal, TYPE_WORD + 1)[TYPE_WORD] = header.getInt32(HEADER_BYTES - 4, true);
    const planeBytes = 4 * fields[FRAMES_WORD]!;
    this.planeAddresses.forEach((plane, channel) => {
      // The one copy that is a plain memcpy even from memory that threads share.
      bytesAt(plane, planeBytes).fill(bytes.subarray(HEADER_BYTES + channel * planeBytes), 0, planeBytes);
    });
    wordsAt(dsp, DSP_IS_LONG_WORD + 1)[DSP_IS_LONG_WORD] = fields[IS_LONG_WORD]!;
    const floats = floatsAt(internal, PEAK_WORD + 1);
    floats[PEAK_WORD] = decay!(this.peak, dsp);
    const packet = this.codeBlock();
    this.peak = floats[PEAK_WORD];
    return packet;
  }

  override close(): void {
    super.close();
    koffi.free(this.samples);
    koffi.free(this.planeList);
  }
}
