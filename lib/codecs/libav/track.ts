// The codecs that only libavcodec decodes: those of film, and those of the telephone.

import { AudioError, malformed, unsupported } from '../../base/errors';
import { loadModule } from '../../base/lazy';
import { chooseJob, findBackend } from '../../engine/backend';
import { layoutOf } from '../../pcm/channels';
import { checkClaimedShape, S16, signed, type PcmFormat } from '../../pcm/format';
import type { CodecId, CodecParameters, PacketClock, PacketDecoder, TrackCodec } from '../../stream/track';
import { framesInAc3Packet, parseAc3Header } from '../ac3/header';
import { lossyFormat } from '../common/lossy';
import { libavDecoders, type LibavStream } from './backends';
import type { Probed } from './decoder';
import { piecesOf, type PiecewiseCodec } from './pieces';

export const backends = [libavDecoders('AC-3, GSM and other')];

/** What tells one codec from another here. */
interface Kind extends PacketClock, Pick<PacketDecoder, 'preRollFrames' | 'isOneRun' | 'unskippedFrames'> {
  readonly stream: LibavStream;
  readonly givesFloats?: boolean;
  readonly pieces?: PiecewiseCodec;
}

/** A decoder that adapts to all that it has heard. These are so quick that a seek need skip nothing. */
const ADAPTIVE = { preRollFrames: 0, isOneRun: true, unskippedFrames: Infinity } as const;

/** About how many frames go to the library in one call, for a codec whose own units are tiny. */
const CALL_FRAMES = 640;

/** A codec that is stored as a run of units of one size. G.722 and G.726 have none larger than a code. */
function fixedSize(stream: LibavStream, unitBytes: number, unitFrames: number, isMono = true): Kind {
  const { title, rate, channels } = stream;
  checkClaimedShape(title, channels, rate);
  if (isMono && channels > 1) throw unsupported(`${title} of ${channels} channels is not supported`);
  const units = CALL_FRAMES / unitFrames;
  return {
    ...ADAPTIVE,
    stream,
    format: { ...S16, channels, rate },
    block: { sizeInBytes: Math.round(units * unitBytes), frames: CALL_FRAMES },
    framesIn: ({ length }) => Math.floor(length / unitBytes) * unitFrames,
  };
}

/** The size of Microsoft's pair of GSM frames. Windows Messenger has shorter ones, for lower bitrates. */
const GSM_PAIR_BYTES = 65;

function microsoftGsm({ rate, channels, blockBytes }: CodecParameters): Kind {
  const size = blockBytes && blockBytes < GSM_PAIR_BYTES ? blockBytes : GSM_PAIR_BYTES;
  return fixedSize({ title: 'GSM 6.10', decoder: 'gsm_ms', rate, channels, options: { block_align: size } }, size, 320);
}

function g726({ codec, rate, channels, bits = 0 }: CodecParameters): Kind {
  if (bits < 2 || bits > 5) throw malformed(`the header claims G.726 with codes of ${bits} bits`);
  const title = bits === 4 ? 'G.721' : bits === 2 ? 'G.726' : 'G.723';
  return fixedSize({ title, decoder: codec, rate, channels, options: { bits_per_coded_sample: bits } }, bits / 8, 1);
}

function piecewiseClock(pieces: PiecewiseCodec, format: PcmFormat): Pick<Kind, 'pieces' | 'format' | 'framesIn'> {
  const framesIn = (packet: Uint8Array): number | undefined =>
    [...piecesOf(pieces, packet, format.rate)].reduce((sum, { frames }) => sum + frames, 0) || undefined;
  return { pieces, format, framesIn };
}

function amr(pieces: PiecewiseCodec, title: string, rate: number): Kind {
  const stream = { title, decoder: pieces.toLowerCase(), rate, channels: 1 };
  return { ...ADAPTIVE, ...piecewiseClock(pieces, { ...S16, channels: 1, rate }), stream, givesFloats: true };
}

/**
 * What the library makes of the first packet. Extensions that add channels, rate or width show only there, and
 * containers often state the core's. Without the library the track can still be described, by what its container says.
 */
function probed(stream: LibavStream, { firstPacket }: CodecParameters): Probed | undefined {
  const backend = firstPacket && findBackend(libavDecoders(stream.title), undefined as never, {});
  try {
    return backend && loadModule<typeof import('./decoder')>(backend.module).probe(stream, [firstPacket]);
  } catch (error) {
    if (error instanceof AudioError) return undefined;
    throw error;
  }
}

/** The track's format: 16 bits wide unless the library gives wider integers, which for these codecs hold at most 24. */
function formatOf(
  title: string,
  stated: Pick<CodecParameters, 'rate' | 'channels' | 'channelMask'>,
  found?: Probed,
): PcmFormat {
  const { rate, channels, channelMask } = found?.format ?? stated;
  checkClaimedShape(title, channels, rate);
  const isWide = found?.format.encoding === 'signed' && found.format.bits > 16;
  return { ...(isWide ? signed(24) : S16), ...layoutOf(channels, channelMask ?? 0), rate };
}

/** libavcodec's AV_EF_CRCCHECK and AV_EF_EXPLODE. Without them it hides a damaged frame by repeating the one before. */
const FAIL_ON_WRONG_CRC = { err_detect: 1 | 8 };

/** The noise that an AC-3 decoder adds depends on all that it was fed. It takes a second or two to decode this much. */
const EXACT_SEEK_SECONDS = 600;

function ac3(parameters: CodecParameters, title: string): Kind {
  const { codec, firstPacket } = parameters;
  const header = firstPacket && parseAc3Header(firstPacket, 0);
  const { rate, channels } = header ?? parameters;
  const stream = { title, decoder: codec, rate, channels, options: FAIL_ON_WRONG_CRC };
  const isExtended = header && header.sizeInBytes < firstPacket.length;
  const usualFrames = (firstPacket && framesInAc3Packet(firstPacket)) || 1536;
  return {
    stream,
    format: formatOf(title, header ?? parameters, isExtended ? probed(stream, parameters) : undefined),
    givesFloats: true,
    framesIn: (packet) => framesInAc3Packet(packet) || usualFrames,
    preRollFrames: usualFrames,
    isOneRun: true,
    unskippedFrames: EXACT_SEEK_SECONDS * rate,
  };
}

function dts(parameters: CodecParameters): Kind {
  const stream = { title: 'DTS', decoder: 'dca', rate: parameters.rate, channels: parameters.channels };
  const found = probed(stream, parameters);
  const packetFrames = found?.packetFrames ?? 512;
  return {
    stream,
    format: formatOf('DTS', parameters, found),
    givesFloats: found?.format.encoding !== 'signed',
    packetFrames,
    framesIn: () => packetFrames,
    preRollFrames: 64 * packetFrames,
    isOneRun: true,
  };
}

function trueHd(parameters: CodecParameters): Kind {
  const stream = { title: 'TrueHD', decoder: 'truehd', rate: parameters.rate, channels: parameters.channels };
  const format = { ...formatOf('TrueHD', parameters, probed(stream, parameters)), bits: 24 };
  // Decoding can begin at least once in 128 access units, which is about a ninth of a second.
  return { ...piecewiseClock('truehd', format), stream, preRollFrames: Math.ceil(format.rate / 8) };
}

const KINDS: Partial<Record<CodecId, (parameters: CodecParameters) => Kind>> = {
  ac3: (parameters) => ac3(parameters, 'AC-3'),
  eac3: (parameters) => ac3(parameters, 'E-AC-3'),
  dts,
  truehd: trueHd,
  amrNb: () => amr('amrNb', 'AMR', 8000),
  amrWb: () => amr('amrWb', 'AMR-WB', 16000),
  gsm: ({ rate, channels }) => fixedSize({ title: 'GSM 6.10', decoder: 'gsm', rate, channels }, 33, 160),
  gsmMs: microsoftGsm,
  g722: ({ rate, channels }) => fixedSize({ title: 'G.722', decoder: 'g722', rate, channels }, 1, 2),
  g726,
  g726le: g726,
  ima4: ({ rate, channels }) =>
    fixedSize({ title: 'IMA4 ADPCM', decoder: 'adpcm_ima_qt', rate, channels }, 34 * channels, 64, false),
};

export function openTrack(parameters: CodecParameters): TrackCodec {
  const kind = KINDS[parameters.codec]!(parameters);
  const { stream, givesFloats, pieces, preRollFrames, isOneRun, unskippedFrames, ...clock } = kind;
  return {
    ...clock,
    name: stream.title,
    decoder(output, { runtime }) {
      const format = givesFloats ? lossyFormat(clock.format, output) : clock.format;
      const job = chooseJob(libavDecoders(stream.title), { stream, format, pieces }, runtime);
      return { format, job, preRollFrames, isOneRun, unskippedFrames };
    },
  };
}
