// What libvorbis's decoder and encoder share. The caller owns its structures, which are opaque here.

import { koffi, memoryAt, openLibrary, type Pointer } from './library';

export const vorbis = openLibrary('libvorbis', [0]);

type Call = (structure: Pointer) => void;

const versionString = vorbis.func<() => string>('const char *vorbis_version_string()');
const infoInit = vorbis.func<Call>('void vorbis_info_init(void *)');
const infoClear = vorbis.func<Call>('void vorbis_info_clear(void *)');
const commentInit = vorbis.func<Call>('void vorbis_comment_init(void *)');
const commentClear = vorbis.func<Call>('void vorbis_comment_clear(void *)');
const dspClear = vorbis.func<Call>('void vorbis_dsp_clear(void *)');
export const blockInit = vorbis.func<(dsp: Pointer, block: Pointer) => number>('int vorbis_block_init(void *, void *)');
const blockClear = vorbis.func<Call>('int vorbis_block_clear(void *)');

export const version = (): string => versionString().replace(/^Xiph\.Org libVorbis /, '');

export const oggPacket = koffi.struct('ogg_packet', {
  packet: 'void *',
  bytes: 'long',
  b_o_s: 'long',
  e_o_s: 'long',
  granulepos: 'int64_t',
  packetno: 'int64_t',
});

/** Among a packet's 32-bit words: its size, which is the low half of a little-endian long. */
export const PACKET_SIZE_WORD = koffi.offsetof(oggPacket, 'bytes') / 4;

/** Over twice the largest structure, vorbis_block, which has 192 bytes. */
const STRUCTURE_BYTES = 512;

/** The four structures of one stream, zeroed. */
export class Structures {
  private readonly base = koffi.alloc('uint8_t', 4 * STRUCTURE_BYTES) as Pointer;
  readonly info = this.base;
  readonly comment = this.base + BigInt(STRUCTURE_BYTES);
  readonly dsp = this.base + BigInt(2 * STRUCTURE_BYTES);
  readonly block = this.base + BigInt(3 * STRUCTURE_BYTES);

  constructor() {
    new Uint8Array(memoryAt(this.base, 4 * STRUCTURE_BYTES)).fill(0);
    infoInit(this.info);
    commentInit(this.comment);
  }

  free(): void {
    blockClear(this.block);
    dspClear(this.dsp);
    commentClear(this.comment);
    infoClear(this.info);
    koffi.free(this.base);
  }
}
