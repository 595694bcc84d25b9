// Glances at the headers of formats that ffmpeg reads, for what it passes over in silence: DRM, a file that is cut
// short, and one that has another appended.

import { protectedByDrm } from '../../base/errors';
import { MAX_HELD_BYTES } from '../../base/limits';
import type { ByteSource } from '../../io/source';
import { id3v2Size } from '../../tags/extent';
import { isPlaceholderSize } from '../iff/chunks';

/** What a header shows that ffmpeg would not tell. */
interface HeaderFacts {
  /** The size of the whole file. */
  readonly sizeInBytes?: number;
  readonly frames?: number;
}

/** The bytes are zeros where the file has ended. */
const headOf = (source: ByteSource, at: number, count: number): Buffer =>
  Buffer.concat([source.readAt(source.offset + at, count)], count);

const sizeAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

const ASF_HEADER_BYTES = 30;
const ASF_OBJECT_HEADER_BYTES = 24;
const MAX_ASF_OBJECTS = 1024;
const ASF_HEADER = '3026b2758e66cf11a6d900aa0062ce6c';
const ASF_FILE_PROPERTIES = 'a1dcab8c47a9cf118ee400c00c205365';
const ASF_FLAGS_OFFSET = 88;

/** Windows Media DRM in its two versions, and PlayReady. */
const ASF_ENCRYPTION = [
  'fbb3112223bdd211b4b700a0c955fc6e',
  '14e68a292226174cb935dae07ee9289c',
  '79f0049a40988642ab92e65be0885f95',
];

/** A file is a header, which is a list of objects, then the object of data, and any indexes. Each has a GUID and a size. */
function inspectAsf(source: ByteSource): HeaderFacts {
  const headerBytes = sizeAt(headOf(source, 16, 8), 0);
  let isBroadcast = false;
  let at = ASF_HEADER_BYTES;
  for (let count = 0; source.offset + at < source.sizeInBytes! && count < MAX_ASF_OBJECTS; count++) {
    const object = headOf(source, at, ASF_FLAGS_OFFSET + 1);
    const [guid, size] = [object.toString('hex', 0, 16), sizeAt(object, 16)];
    if (ASF_ENCRYPTION.includes(guid)) throw protectedByDrm();
    if (guid === ASF_FILE_PROPERTIES) isBroadcast = (object[ASF_FLAGS_OFFSET]! & 1) !== 0;
    const isPastEnd = at > headerBytes && (guid === ASF_HEADER || source.offset + at + size > source.sizeInBytes!);
    if (size < ASF_OBJECT_HEADER_BYTES || isPastEnd) break;
    at += size;
  }
  // The sizes of a broadcast mean nothing.
  return isBroadcast ? {} : { sizeInBytes: at };
}

/** A large file goes on in further RIFF chunks, of the type `AVIX`. A writer that cannot seek leaves a size of all ones. */
function inspectAvi(source: ByteSource): HeaderFacts {
  let at = 0;
  for (
    let head = headOf(source, 0, 12);
    at === 0 || /^RIFF....AVIX/s.test(head.toString('latin1'));
    head = headOf(source, at, 12)
  ) {
    const size = head.readUInt32LE(4);
    if (size === 0xffffffff || size === 0) return {};
    at += 8 + size;
  }
  return { sizeInBytes: at };
}

const MAX_WAV_CHUNKS = 1024;

/** A WAV ends with its audio, or with the last whole chunk after that. The size of the outer chunk is often wrong. */
function inspectWav(source: ByteSource): HeaderFacts {
  if (headOf(source, 0, 4).toString('latin1') !== 'RIFF') return {};
  let sizeInBytes: number | undefined;
  for (let at = 12, count = 0; count < MAX_WAV_CHUNKS; count++) {
    const head = headOf(source, at, 8);
    const [id, size] = [head.toString('latin1', 0, 4), head.readUInt32LE(4)];
    const end = at + 8 + size;
    if (id === 'data' && isPlaceholderSize(size)) return {};
    const isWhole = /^(?!RIFF)[\w ]{4}$/.test(id) && source.offset + end <= source.sizeInBytes!;
    if (id !== 'data' && !isWhole) break;
    if (id === 'data' || sizeInBytes) sizeInBytes = end;
    at = end + (size % 2);
  }
  return { sizeInBytes };
}

/** ffmpeg makes a frame of PCM from 8 of DSD. */
const inspectDsf = (source: ByteSource): HeaderFacts => ({
  sizeInBytes: sizeAt(headOf(source, 12, 8), 0),
  frames: Math.floor(sizeAt(headOf(source, 64, 8), 0) / 8),
});

/** DSDIFF's outer chunk has a size of 64 bits, and the Amiga's one of 32. */
function inspectIff(source: ByteSource): HeaderFacts {
  const head = headOf(source, 0, 12);
  const isWide = head.toString('latin1', 0, 4) === 'FRM8';
  return { sizeInBytes: isWide ? 12 + Number(head.readBigUInt64BE(4)) : 8 + head.readUInt32BE(4) };
}

/** From version 3.98, a file opens with the sizes of its parts. That of the audio takes two words. */
function inspectApe(source: ByteSource): HeaderFacts {
  const head = headOf(source, 0, 36);
  if (head.readUInt16LE(4) < 3980) return {};
  return { sizeInBytes: [8, 12, 16, 20, 32].reduce((sum, at) => sum + head.readUInt32LE(at), sizeAt(head, 24)) };
}

const TTA_HEADER_BYTES = 22;

/** The header is followed by the size of each block, which lasts 256/245 of a second, and by a CRC. */
function inspectTta(source: ByteSource): HeaderFacts {
  const head = headOf(source, 0, TTA_HEADER_BYTES);
  const blocks = Math.ceil(head.readUInt32LE(14) / Math.floor((head.readUInt32LE(10) * 256) / 245));
  if (!(4 * blocks <= MAX_HELD_BYTES)) return {};
  const table = source.readAt(source.offset + TTA_HEADER_BYTES, 4 * blocks);
  let sizeInBytes = TTA_HEADER_BYTES + 4 * blocks + 4;
  for (let at = 0; at + 4 <= table.length; at += 4) sizeInBytes += table.readUInt32LE(at);
  return { sizeInBytes };
}

/** The values of the key field that mean no encryption. */
const OPEN_MG_PLAIN_KEYS = [0xffff, 0xff80];

/** Sony's header names a key. It may follow an ID3v2 tag that has another magic number. */
function inspectOpenMg(source: ByteSource): HeaderFacts {
  const tag = headOf(source, 0, 10);
  const at = tag.toString('latin1', 0, 3) === 'ea3' ? id3v2Size(tag.fill('ID3', 0, 3), 0) : 0;
  const head = headOf(source, at, 8);
  if (head.includes('EA3') && !OPEN_MG_PLAIN_KEYS.includes(head.readUInt16BE(6))) throw protectedByDrm();
  return {};
}

const INSPECTORS: Record<string, (source: ByteSource) => HeaderFacts> = {
  ape: inspectApe,
  tta: inspectTta,
  asf: inspectAsf,
  avi: inspectAvi,
  dsf: inspectDsf,
  iff: inspectIff,
  oma: inspectOpenMg,
  wav: inspectWav,
};

/** The source is a file that stands at its format's first byte. One that is protected by DRM is refused. */
export const inspect = (source: ByteSource, demuxer: string): HeaderFacts => INSPECTORS[demuxer]?.(source) ?? {};
