// Cuts an ID3v2 tag of any version into frames in the form of 2.4, undoing what was done to store them.
//
//     2.2   id 3, size 3
//     2.3   id 4, size 4, flags 2; the tag as a whole may be unsynchronised
//     2.4   id 4, size 4 of seven bits each, flags 2; each frame may be unsynchronised

import { loadModule } from '../base/lazy';
import { MAX_HELD_BYTES } from '../base/limits';
import { syncsafe } from './extent';

export interface Frame {
  readonly id: string;
  readonly body: Buffer;
}

const HEADER_BYTES = 10;
const TAG_FLAG = { unsynchronised: 0x80, extended: 0x40 } as const;
const FRAME_FLAGS = {
  3: { compressed: 0x80, encrypted: 0x40, grouped: 0x20, unsynchronised: 0, sized: 0x80 },
  4: { compressed: 0x08, encrypted: 0x04, grouped: 0x40, unsynchronised: 0x02, sized: 0x01 },
} as const;

/** The ids of 2.2 and 2.3, and those that iTunes and others made up. */
// prettier-ignore
const NEW_IDS: Record<string, string> = {
  COM: 'COMM', GP1: 'GRP1', IPL: 'TIPL', MVI: 'MVIN', MVN: 'MVNM', PIC: 'APIC', POP: 'POPM', SLT: 'SYLT', TAL: 'TALB',
  TBP: 'TBPM', TCM: 'TCOM', TCO: 'TCON', TCP: 'TCMP', TCR: 'TCOP', TDA: 'TDAT', TEN: 'TENC', TKE: 'TKEY', TLA: 'TLAN',
  TMT: 'TMED', TOA: 'TOPE', TOF: 'TOFN', TOR: 'TDOR', TOT: 'TOAL', TP1: 'TPE1', TP2: 'TPE2', TP3: 'TPE3', TP4: 'TPE4',
  TPA: 'TPOS', TPB: 'TPUB', TRC: 'TSRC', TRK: 'TRCK', TS2: 'TSO2', TSA: 'TSOA', TSC: 'TSOC', TSP: 'TSOP', TSS: 'TSSE',
  TST: 'TSOT', TT1: 'TIT1', TT2: 'TIT2', TT3: 'TIT3', TXT: 'TEXT', TXX: 'TXXX', TYE: 'TYER', UFI: 'UFID', ULT: 'USLT',
  WAR: 'WOAR', WCP: 'WCOP', WXX: 'WXXX', IPLS: 'TIPL', TORY: 'TDOR', XDOR: 'TDOR', XSOA: 'TSOA', XSOP: 'TSOP',
  XSOT: 'TSOT',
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

const isId = (bytes: Buffer, at: number, idBytes = 4): boolean =>
  /^[A-Z0-9]{3}[A-Z0-9 \0]?$/.test(bytes.toString('latin1', at, at + idBytes));

/** Whether these sizes lead from frame to frame, and then to the end or to nothing but padding. */
function leadsToEnd(bytes: Buffer, sizeAt: (at: number) => number): boolean {
  let at = 0;
  while (at + HEADER_BYTES <= bytes.length && isId(bytes, at)) at += HEADER_BYTES + sizeAt(at + 4);
  return at <= bytes.length && bytes.subarray(at).every((byte) => byte === 0);
}

function sizeReader(bytes: Buffer, version: number): (at: number) => number {
  const plain = (at: number): number => bytes.readUIntBE(at, version === 2 ? 3 : 4);
  const safe = (at: number): number => syncsafe(bytes, at) >>> 0;
  // iTunes once wrote 2.4 with the sizes of 2.3.
  return version < 4 || (!leadsToEnd(bytes, safe) && leadsToEnd(bytes, plain)) ? plain : safe;
}

/** Undefined for a frame that is encrypted, or that does not inflate within `roomBytes`. */
function plainBody(stored: Buffer, flags: number, version: 3 | 4, roomBytes: number): Buffer | undefined {
  const flag = FRAME_FLAGS[version];
  if (flags & flag.encrypted) return undefined;
  const whole = flags & flag.unsynchronised ? resynchronised(stored) : stored;
  const body = whole.subarray((flags & flag.grouped ? 1 : 0) + (flags & flag.sized ? 4 : 0));
  if (!(flags & flag.compressed)) return body;
  try {
    return loadModule<typeof import('node:zlib')>('node:zlib').inflateSync(body, { maxOutputLength: roomBytes });
  } catch {
    return undefined;
  }
}

/** The frames of a whole tag, as far as it is sound. */
export function* framesOf(tag: Buffer): Generator<Frame> {
  const [version, tagFlags] = [tag[3]!, tag[5]!];
  let bytes = tag.subarray(HEADER_BYTES, HEADER_BYTES + syncsafe(tag, 6));
  const isUnsynchronised = (tagFlags & TAG_FLAG.unsynchronised) !== 0;
  if (isUnsynchronised && version < 4) bytes = resynchronised(bytes);
  // Some taggers set the flag and write no extended header.
  if (tagFlags & TAG_FLAG.extended && bytes.length >= 4 && !isId(bytes, 0)) {
    bytes = bytes.subarray(version === 4 ? syncsafe(bytes, 0) : 4 + bytes.readUInt32BE(0));
  }
  const [idBytes, headerBytes] = version === 2 ? [3, 6] : [4, HEADER_BYTES];
  const sizeAt = sizeReader(bytes, version);
  const sharedFlags = isUnsynchronised && version === 4 ? FRAME_FLAGS[4].unsynchronised : 0;
  let roomBytes = MAX_HELD_BYTES;
  for (let at = 0, end; at + headerBytes <= bytes.length && isId(bytes, at, idBytes); at = end) {
    end = at + headerBytes + sizeAt(at + idBytes);
    if (end > bytes.length) return;
    const id = bytes.toString('latin1', at, at + idBytes).replace(/[ \0]/, '');
    const stored = bytes.subarray(at + headerBytes, end);
    let body = version === 2 ? stored : plainBody(stored, bytes[at + 9]! | sharedFlags, version as 3 | 4, roomBytes);
    if (!body?.length) continue;
    roomBytes -= body.length;
    // In place of a MIME type, PIC has three letters and no NUL.
    if (id === 'PIC') body = Buffer.concat([body.subarray(0, 4), Buffer.alloc(1), body.subarray(4)]);
    yield { id: NEW_IDS[id] ?? id, body };
  }
}
