// Cuts an ID3v2 tag of any version into frames, and undoes what was done to store them.
//
//     2.2   id 3, size 3
//     2.3   id 4, size 4, flags 2; the tag as a whole may be unsynchronised
//     2.4   id 4, size 4 of seven bits each, flags 2; each frame may be unsynchronised

import { loadModule } from '../base/lazy';
import { ID3V2_HEADER_BYTES, syncsafe } from './extent';
import { bytesIn, within, type Region } from './region';
import { checkItemCount } from './tags';

export interface StoredFrame {
  /** In four letters, whatever the version. */
  readonly id: string;
  readonly flags: number;
  readonly stored: Region;
}

export interface StoredTag {
  readonly version: number;
  readonly frames: readonly StoredFrame[];
  /** What follows the last sound frame: padding, or damage. */
  readonly rest: Region;
}

export interface Frame {
  readonly id: string;
  readonly body: Buffer;
}

const FRAME_HEADER_BYTES = 10;
const TAG_FLAG = { unsynchronised: 0x80, extended: 0x40 } as const;
const FRAME_FLAGS = {
  3: { compressed: 0x80, encrypted: 0x40, grouped: 0x20, unsynchronised: 0, sized: 0x80 },
  4: { compressed: 0x08, encrypted: 0x04, grouped: 0x40, unsynchronised: 0x02, sized: 0x01 },
} as const;

/** How much all the compressed frames of a tag together may grow. Only text compresses well, and no text is this long. */
const MAX_GROWTH_BYTES = 4 * 1024 * 1024;

/** The ids of 2.2, with those that iTunes made up. Any other becomes an experimental id, with X in front. */
// prettier-ignore
const LONG_IDS: Record<string, string> = {
  BUF: 'RBUF', CNT: 'PCNT', COM: 'COMM', CRA: 'AENC', EQU: 'EQUA', ETC: 'ETCO', GEO: 'GEOB', GP1: 'GRP1', IPL: 'IPLS',
  MCI: 'MCDI', MLL: 'MLLT', MVI: 'MVIN', MVN: 'MVNM', PCS: 'PCST', PIC: 'APIC', POP: 'POPM', REV: 'RVRB', RVA: 'RVAD',
  SLT: 'SYLT', STC: 'SYTC', TAL: 'TALB', TBP: 'TBPM', TCM: 'TCOM', TCO: 'TCON', TCP: 'TCMP', TCR: 'TCOP', TDA: 'TDAT',
  TDS: 'TDES', TDY: 'TDLY', TEN: 'TENC', TFT: 'TFLT', TID: 'TGID', TIM: 'TIME', TKE: 'TKEY', TLA: 'TLAN', TLE: 'TLEN',
  TMT: 'TMED', TOA: 'TOPE', TOF: 'TOFN', TOL: 'TOLY', TOR: 'TORY', TOT: 'TOAL', TP1: 'TPE1', TP2: 'TPE2', TP3: 'TPE3',
  TP4: 'TPE4', TPA: 'TPOS', TPB: 'TPUB', TRC: 'TSRC', TRD: 'TRDA', TRK: 'TRCK', TS2: 'TSO2', TSA: 'TSOA', TSC: 'TSOC',
  TSI: 'TSIZ', TSP: 'TSOP', TSS: 'TSSE', TST: 'TSOT', TT1: 'TIT1', TT2: 'TIT2', TT3: 'TIT3', TXT: 'TEXT', TXX: 'TXXX',
  TYE: 'TYER', UFI: 'UFID', ULT: 'USLT', WAF: 'WOAF', WAR: 'WOAR', WAS: 'WOAS', WCM: 'WCOM', WCP: 'WCOP', WFD: 'WFED',
  WPB: 'WPUB', WXX: 'WXXX',
};

/** Unsynchronising puts a zero after FF, so that no player takes a tag for audio. */
function resynchronised(bytes: Buffer): Buffer {
  const out = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] !== 0 || bytes[at - 1] !== 0xff) out[length++] = bytes[at]!;
  }
  return out.subarray(0, length);
}

/** Some taggers wrote the ids of 2.2 in later versions, filled out with a space or a NUL. */
const ID = /^[A-Z0-9]{3}[A-Z0-9 \0]?$/;

export const isPadding = (region: Region): boolean => bytesIn(region).equals(Buffer.alloc(region.length));

function cutFrames(region: Region, version: number, hasPlainSizes: boolean, sharedFlags: number): StoredTag {
  const [idBytes, headerBytes] = version === 2 ? [3, 6] : [4, FRAME_HEADER_BYTES];
  const frames: StoredFrame[] = [];
  let at = 0;
  while (at + headerBytes <= region.length) {
    const header = region.subarray(at, at + headerBytes);
    const text = header.toString('latin1', 0, idBytes);
    const end = at + headerBytes + (hasPlainSizes ? header.readUIntBE(idBytes, idBytes) : syncsafe(header, 4) >>> 0);
    if (!ID.test(text) || end > region.length) break;
    const short = text.replace(/[ \0]/, '');
    const id = short.length === 4 ? short : (LONG_IDS[short] ?? `X${short}`);
    const flags = version === 2 ? 0 : header.readUInt16BE(8) | sharedFlags;
    checkItemCount('an ID3v2 tag', frames.push({ id, flags, stored: within(region, at + headerBytes, end) }));
    at = end;
  }
  return { version, frames, rest: within(region, at) };
}

/** The frames of a tag's body, or those that a chapter holds. */
export function framesIn(region: Region, version: number, sharedFlags = 0): StoredTag {
  const proper = cutFrames(region, version, version < 4, sharedFlags);
  if (version < 4 || isPadding(proper.rest)) return proper;
  // iTunes once wrote 2.4 with the sizes of 2.3.
  const plain = cutFrames(region, version, true, sharedFlags);
  return isPadding(plain.rest) ? plain : proper;
}

/** `tag` begins with a sound header. */
export function storedTag(tag: Region): StoredTag {
  const header = tag.subarray(0, ID3V2_HEADER_BYTES);
  const [version, flags] = [header[3]!, header[5]!];
  let body = within(tag, ID3V2_HEADER_BYTES, ID3V2_HEADER_BYTES + syncsafe(header, 6));
  const isUnsynchronised = (flags & TAG_FLAG.unsynchronised) !== 0;
  if (isUnsynchronised && version < 4) body = resynchronised(bytesIn(body));
  const first = body.subarray(0, 4);
  // Some taggers set the flag and write no extended header.
  if (flags & TAG_FLAG.extended && first.length === 4 && !ID.test(first.toString('latin1'))) {
    body = within(body, version === 4 ? syncsafe(first, 0) >>> 0 : 4 + first.readUInt32BE(0));
  }
  return framesIn(body, version, isUnsynchronised && version === 4 ? FRAME_FLAGS[4].unsynchronised : 0);
}

/** Gives a frame in the form of 2.3 and 2.4, or says why it cannot. */
export type FrameOpener = (frame: StoredFrame) => Frame | string;

/** For the frames of one tag, which share the room to inflate in. */
export function frameOpener(version: number): FrameOpener {
  const flag = FRAME_FLAGS[version === 4 ? 4 : 3];
  let roomBytes = MAX_GROWTH_BYTES;
  return ({ id, flags, stored }) => {
    if (flags & flag.encrypted) return `the ID3 frame ${id} is encrypted`;
    const whole = flags & flag.unsynchronised ? resynchronised(bytesIn(stored)) : bytesIn(stored);
    const body = whole.subarray((flags & flag.grouped ? 1 : 0) + (flags & flag.sized ? 4 : 0));
    if (version === 2 && id === 'APIC') return { id, body: withMimeType(body) };
    if (!(flags & flag.compressed)) return { id, body };
    try {
      const { inflateSync } = loadModule<typeof import('node:zlib')>('node:zlib');
      const inflated = inflateSync(body, { maxOutputLength: body.length + roomBytes });
      roomBytes -= Math.max(0, inflated.length - body.length);
      return { id, body: inflated };
    } catch (error) {
      if (!(error instanceof RangeError)) return `the compressed ID3 frame ${id} is damaged`;
      roomBytes = 0;
      return `the compressed ID3 frame ${id} grows by more than the limit of ${MAX_GROWTH_BYTES >> 20} MiB`;
    }
  };
}

/** In 2.2 a picture has three letters, such as JPG, in place of a MIME type. */
function withMimeType(body: Buffer): Buffer {
  const type = `image/${body.toString('latin1', 1, 4).toLowerCase().replace('jpg', 'jpeg').replaceAll('\0', '')}\0`;
  return Buffer.concat([body.subarray(0, 1), Buffer.from(type, 'latin1'), body.subarray(4)]);
}
