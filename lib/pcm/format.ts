import { malformed, unsupported, usageError } from '../base/errors';
import { MAX_CHANNELS, MAX_RATE } from '../base/limits';

export type Encoding = 'signed' | 'unsigned' | 'float' | 'alaw' | 'ulaw';

/** How one sample is stored. An odd width sits in the low bits of whole bytes, sign-extended when signed. */
export interface SampleType {
  readonly encoding: Encoding;
  readonly bits: number;
  /** Only ever true for integers. */
  readonly bigEndian: boolean;
}

/** Interleaved PCM. A frame is one sample for every channel. */
export interface PcmFormat extends SampleType {
  readonly channels: number;
  /** Frames a second. */
  readonly rate: number;
  /** WAV's speaker bits, only where they differ from the usual layout for this many channels. */
  readonly channelMask?: number;
}

/** What is left of a format once its samples are floats. */
export type Shape = Pick<PcmFormat, 'channels' | 'rate' | 'channelMask'>;

/** The parts of a format that a format string gives. */
export type FormatParts = Partial<PcmFormat>;

/** Whole frames of audio. Inside the library, `data` is valid only until the next block is asked for. */
export interface Block {
  readonly format: PcmFormat;
  readonly data: Uint8Array;
  /** Frames that come before `data`, which a seeking decoder passed over. */
  readonly skippedFrames?: number;
}

export const signed = (bits: number, bigEndian = false): SampleType => ({ encoding: 'signed', bits, bigEndian });
export const S16 = signed(16);
export const U8: SampleType = { encoding: 'unsigned', bits: 8, bigEndian: false };
export const F32: SampleType = { encoding: 'float', bits: 32, bigEndian: false };
export const F64: SampleType = { encoding: 'float', bits: 64, bigEndian: false };
export const ALAW: SampleType = { encoding: 'alaw', bits: 8, bigEndian: false };
export const ULAW: SampleType = { encoding: 'ulaw', bits: 8, bigEndian: false };

export const DEFAULT_FORMAT: PcmFormat = { ...S16, channels: 2, rate: 44100 };

export const NO_BYTES: Buffer = Buffer.alloc(0);

export const sampleBytes = (type: SampleType): number => (type.bits + 7) >> 3;
export const frameBytes = (format: PcmFormat): number => sampleBytes(format) * format.channels;
export const frameCount = (block: Block): number => block.data.length / frameBytes(block.format);
/** A time as frames, the same in every tool. */
export const framesIn = (seconds: number, { rate }: Shape): number => Math.round(seconds * rate);
export const isInteger = (type: SampleType): boolean => type.encoding === 'signed' || type.encoding === 'unsigned';

export function sameSampleType(a: SampleType, b: SampleType): boolean {
  return a.encoding === b.encoding && a.bits === b.bits && (a.bigEndian === b.bigEndian || a.bits <= 8);
}

export function sameLayout(a: PcmFormat, b: PcmFormat): boolean {
  return a.channels === b.channels && a.channelMask === b.channelMask;
}

export function sameFormat(a: PcmFormat, b: PcmFormat): boolean {
  return a === b || (sameSampleType(a, b) && sameLayout(a, b) && a.rate === b.rate);
}

/** Fills the parts that are left out from `base`. A channel count that is given means the usual layout for it. */
export function completeFormat(parts: FormatParts, base: PcmFormat): PcmFormat {
  const { channelMask, ...format } = { ...base, ...parts };
  const mask = parts.channels === undefined ? channelMask : parts.channelMask;
  return mask === undefined ? format : { ...format, channelMask: mask };
}

function parsePart(letter: string, value: number): FormatParts | string {
  switch (letter) {
    case 's':
    case 'S':
    case 'u':
    case 'U':
      if (value < 1 || value > 32) return 'integers have 1 to 32 bits';
      return { encoding: 'sS'.includes(letter) ? 'signed' : 'unsigned', bits: value, bigEndian: 'SU'.includes(letter) };
    case 'f':
      return value === 32 ? F32 : value === 64 ? F64 : 'floats are f32 or f64';
    case 'a':
      return value === 8 ? ALAW : 'A-law is a8';
    case 'µ':
    case 'μ':
    case 'm':
      return value === 8 ? ULAW : 'µ-law is µ8 or m8';
    case 'c':
      return value >= 1 && value <= MAX_CHANNELS ? { channels: value } : `channels are 1 to ${MAX_CHANNELS}`;
    case 'r':
      return value >= 1 && value <= MAX_RATE ? { rate: value } : `rates are 1 to ${MAX_RATE} Hz`;
    default:
      return 'the parts are s# u# S# U# f32 f64 a8 µ8 c# r#';
  }
}

/** Parses a format string such as `s24r48000`. Where a part comes twice, the last one wins. */
export function parseFormat(text: string): FormatParts {
  if (!/^(\D\d+)+$/u.test(text)) {
    throw usageError(`bad format '${text}': each part is a letter and a number, as in s16c2r44100`);
  }
  let parts: FormatParts = {};
  for (const [whole, letter, digits] of text.matchAll(/(\D)(\d+)/gu)) {
    const part = parsePart(letter!, Number(digits));
    if (typeof part === 'string') throw usageError(`bad format '${text}' at ${whole}: ${part}`);
    parts = { ...parts, ...part };
  }
  return parts;
}

const LETTERS: Record<Encoding, string> = { signed: 's', unsigned: 'u', float: 'f', alaw: 'a', ulaw: 'µ' };

export function formatString(format: PcmFormat): string {
  const letter = LETTERS[format.encoding];
  return `${format.bigEndian ? letter.toUpperCase() : letter}${format.bits}c${format.channels}r${format.rate}`;
}

/** Refuses a channel count or rate from a file's header, before anything is sized by it. */
export function checkClaimedShape(container: string, channels: number, rate: number): void {
  if (channels < 1) throw malformed(`the ${container} header claims no channels`);
  if (!(rate >= 1)) throw malformed(`the ${container} header claims a rate of ${rate} Hz`);
  if (channels > MAX_CHANNELS) {
    throw unsupported(`the ${container} header claims ${channels} channels; the limit is ${MAX_CHANNELS}`);
  }
  if (rate > MAX_RATE) throw unsupported(`the ${container} header claims ${rate} Hz; the limit is ${MAX_RATE}`);
}
