// The AudioSpecificConfig of ISO/IEC 14496-3: an object type, a rate, a channel configuration, and the type's own fields.
//
// HE-AAC is an AAC core with SBR, which restores the upper octave, and in version 2 with PS, which makes stereo of mono.
// A config states them by a first object type that wraps the core's, or by an extension at its end, or not at all.

import { malformed, unsupported } from '../../base/errors';
import { checkClaimedShape } from '../../pcm/format';
import { BAD_PACKET, BitReader, BitWriter } from '../common/bits';
import type { ChannelMap } from '../common/speakers';
import { configurationMap, programMap, readProgram, writeProgram, type Program } from './program';

export const OBJECT_TYPE = {
  main: 1,
  lc: 2,
  ssr: 3,
  ltp: 4,
  sbr: 5,
  lowDelay: 23,
  ps: 29,
  enhancedLowDelay: 39,
  usac: 42,
} as const;

/** By sampling frequency index. */
export const AAC_RATES: readonly number[] = [
  96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350,
];

/** A rate that is not in the list uses the tables of the first index whose bound it reaches. */
const LOWEST_RATES = [92017, 75132, 55426, 46009, 37566, 27713, 23004, 18783, 13856, 11502, 9391, 0];

const STATED_RATE = 15;
const ESCAPED_TYPE = 31;
const SBR_SYNC = 0x2b7;
const PS_SYNC = 0x548;
const MAX_CONFIG_BYTES = 64;

export interface AacConfig {
  /** The core's object type: never SBR or PS. */
  readonly objectType: number;
  /** The core's rate, before SBR. */
  readonly rate: number;
  /** 0 where a program gives the channels. */
  readonly channelConfiguration: number;
  /** In ADTS it is not here, but in the packets. */
  readonly program?: Program;
  /** The core's packets have 960 frames, not 1024. */
  readonly hasShortPackets?: boolean;
  /** Undefined where the config does not say, and only the packets can. */
  readonly sbr?: boolean;
  readonly ps?: boolean;
  /** The rate after SBR. */
  readonly sbrRate?: number;
}

export function rateIndexOf(rate: number): number {
  return AAC_RATES.includes(rate) ? AAC_RATES.indexOf(rate) : LOWEST_RATES.findIndex((lowest) => rate >= lowest);
}

function readObjectType(bits: BitReader): number {
  const type = bits.read(5);
  return type === ESCAPED_TYPE ? 32 + bits.read(6) : type;
}

function readRate(bits: BitReader): number {
  const index = bits.read(4);
  const rate = index === STATED_RATE ? bits.read(24) : (AAC_RATES[index] ?? 0);
  checkClaimedShape('AAC', 1, rate);
  return rate;
}

type Extensions = Pick<AacConfig, 'sbr' | 'ps' | 'sbrRate'>;

function readTrailingExtensions(bits: BitReader): Extensions {
  if (bits.left < 17 || bits.read(11) !== SBR_SYNC || bits.read(5) !== OBJECT_TYPE.sbr) return {};
  if (!bits.readFlag()) return { sbr: false };
  const sbrRate = readRate(bits);
  return { sbr: true, sbrRate, ps: bits.left >= 12 && bits.read(11) === PS_SYNC ? bits.readFlag() : undefined };
}

function readConfig(bits: BitReader): AacConfig {
  const firstType = readObjectType(bits);
  const rate = readRate(bits);
  const channelConfiguration = bits.read(4);
  const wraps = firstType === OBJECT_TYPE.sbr || firstType === OBJECT_TYPE.ps;
  const leading = wraps && { sbr: true, sbrRate: readRate(bits), ps: firstType === OBJECT_TYPE.ps || undefined };
  const objectType = wraps ? readObjectType(bits) : firstType;
  const start = { objectType, rate, channelConfiguration, ...leading };
  const hasShortPackets = bits.readFlag();
  // The other fields of later object types are left to the library that decodes them.
  if (objectType > OBJECT_TYPE.ltp) return { ...start, hasShortPackets };
  const dependsOnCoreCoder = bits.readFlag();
  // Some writers set this flag, and then end.
  if (dependsOnCoreCoder) bits.skip(Math.min(14, bits.left));
  const hasExtension = bits.left > 0 && bits.readFlag();
  const program = channelConfiguration === 0 && bits.left > 0 ? readProgram(bits) : undefined;
  if (hasExtension && bits.left > 0) bits.skip(1);
  return { ...start, hasShortPackets, program, ...(leading || readTrailingExtensions(bits)) };
}

export function parseAacConfig(bytes: Uint8Array): AacConfig {
  try {
    return readConfig(new BitReader().load(bytes));
  } catch (error) {
    throw error === BAD_PACKET ? malformed("the AAC track's configuration is cut short") : error;
  }
}

function writeRate(bits: BitWriter, rate: number): void {
  if (AAC_RATES.includes(rate)) return bits.write(4, AAC_RATES.indexOf(rate));
  bits.write(4, STATED_RATE);
  bits.write(24, rate);
}

/** For the object types that ADTS can carry: main, LC, SSR and LTP. SBR and PS are stated at the end, if known. */
export function buildAacConfig(config: AacConfig): Uint8Array {
  const { rate, program, sbr, ps } = config;
  const bits = new BitWriter(new Uint8Array(MAX_CONFIG_BYTES));
  bits.write(5, config.objectType);
  writeRate(bits, rate);
  bits.write(4, config.channelConfiguration);
  bits.write(3, config.hasShortPackets ? 0b100 : 0);
  if (program) writeProgram(bits, program, rateIndexOf(rate));
  if (sbr !== undefined) bits.write(17, (SBR_SYNC << 6) | (OBJECT_TYPE.sbr << 1) | Number(sbr));
  if (sbr) writeRate(bits, config.sbrRate ?? 2 * rate);
  if (sbr && ps !== undefined) bits.write(12, (PS_SYNC << 1) | Number(ps));
  return bits.finish();
}

/** The core's channels. */
export function channelMapOf({ program, channelConfiguration }: AacConfig): ChannelMap {
  const map = program ? programMap(program) : configurationMap(channelConfiguration);
  if (map) {
    checkClaimedShape('AAC', map.layout.channels, 1);
    return map;
  }
  if (channelConfiguration === 0) throw malformed('the AAC stream does not say which channels it has');
  throw unsupported(`AAC with channel configuration ${channelConfiguration} is not supported`);
}

export const PACKET_FRAMES = 1024;

export function corePacketFrames({ objectType, hasShortPackets }: AacConfig): number {
  const isLowDelay = objectType === OBJECT_TYPE.lowDelay || objectType === OBJECT_TYPE.enhancedLowDelay;
  return (hasShortPackets ? 960 : PACKET_FRAMES) / (isLowDelay ? 2 : 1);
}
