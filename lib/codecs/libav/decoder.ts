// Any of libavcodec's audio decoders.

import { AvDecoder, AvRefusal, hasDecoder, type AvFrame } from '../../../native/avcodec';
import { bytesAt, floatsAt, pointersAt } from '../../../native/library';
import { unsupported } from '../../base/errors';
import { eachPacket, type Codec, type PacketBuffer } from '../../engine/codec';
import { layoutOf, mixChannels, mixingMatrix } from '../../pcm/channels';
import { F32, F64, frameBytes, S16, sampleBytes, signed, U8, type PcmFormat } from '../../pcm/format';
import { interleaveFloats } from '../../pcm/planar';
import { packSamples, unpackSamples } from '../../pcm/samples';
import type { LibavDecoding, LibavStream } from './backends';
import { piecesOf, type PiecewiseCodec } from './pieces';

export { version } from '../../../native/avcodec';

/** Our sample type for each AVSampleFormat. The planar formats follow, in the same order. */
const SAMPLE_TYPES = [U8, S16, signed(32), F32, F64];
const PLANAR_FLOAT = SAMPLE_TYPES.length + SAMPLE_TYPES.indexOf(F32);

function openDecoder({ title, decoder, ...settings }: LibavStream): AvDecoder {
  if (!hasDecoder(decoder)) throw unsupported(`${title} needs a build of libavcodec that has the ${decoder} decoder`);
  try {
    return new AvDecoder(decoder, settings);
  } catch (error) {
    throw error instanceof AvRefusal ? unsupported(`libavcodec cannot decode this kind of ${title}`) : error;
  }
}

function formatOf({ sampleFormat, channels, channelMask, rate }: AvFrame): PcmFormat {
  return { ...SAMPLE_TYPES[sampleFormat % SAMPLE_TYPES.length]!, ...layoutOf(channels, channelMask), rate };
}

function interleavedSamples(frame: AvFrame, format: PcmFormat): Float64Array {
  const planeCount = frame.sampleFormat < SAMPLE_TYPES.length ? 1 : frame.channels;
  const samples = new Float64Array(frame.frames * frame.channels);
  const plane = planeCount === 1 ? samples : new Float64Array(frame.frames);
  pointersAt(frame.planes, planeCount).forEach((address, channel) => {
    unpackSamples(format, bytesAt(address, plane.length * sampleBytes(format)), plane);
    if (planeCount > 1) for (let at = 0; at < plane.length; at++) samples[at * planeCount + channel] = plane[at]!;
  });
  return samples;
}

/** Broadcasts change their channels from one programme to the next. Such frames are mixed to the track's own. */
function convert(frame: AvFrame, wanted: PcmFormat, out: Uint8Array): void {
  const isSameLayout = frame.channels === wanted.channels;
  if (isSameLayout && frame.sampleFormat === PLANAR_FLOAT && (wanted.bits === 16 || wanted.encoding === 'float')) {
    const planes = pointersAt(frame.planes, frame.channels).map((address) => floatsAt(address, frame.frames));
    return interleaveFloats(planes, wanted.bits, out);
  }
  const format = formatOf(frame);
  const samples = interleavedSamples(frame, format);
  const mixed = isSameLayout ? samples : new Float64Array(frame.frames * wanted.channels);
  if (!isSameLayout) mixChannels(mixingMatrix(format, wanted), samples, mixed);
  packSamples(wanted, mixed, out);
}

export function open({ stream, format, pieces }: LibavDecoding): Codec {
  const decoder = openDecoder(stream);
  const width = frameBytes(format);

  function decode(bytes: Uint8Array, out: PacketBuffer): number {
    const start = out.length;
    for (const frame of decoder.decode(bytes)) {
      if (frame.rate === format.rate) convert(frame, format, out.extend(frame.frames * width));
    }
    return out.length - start;
  }

  function decodePieces(packet: Uint8Array, codec: PiecewiseCodec, out: PacketBuffer): void {
    for (const { bytes, frames, isSilent } of piecesOf(codec, packet, format.rate)) {
      const size = isSilent ? 0 : decode(bytes, out);
      if (isSilent || size > 0) out.extend(Math.max(0, frames * width - size)).fill(0);
    }
  }
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const start = out.length;
        if (pieces) decodePieces(packet, pieces, out);
        else decode(packet, out);
        out.sizes.push(out.length - start);
      }
    },
    close: () => decoder.close(),
  };
}

export interface Probed {
  /** What the decoder itself gives. */
  readonly format: PcmFormat;
  readonly packetFrames: number;
}

/** Finds what a stream holds by decoding the first of `packets` that can be decoded. */
export function probe(stream: LibavStream, packets: readonly Uint8Array[]): Probed | undefined {
  const decoder = openDecoder(stream);
  try {
    for (const packet of packets) {
      const frames = [...decoder.decode(packet)];
      if (frames[0])
        return { format: formatOf(frames[0]), packetFrames: frames.reduce((sum, each) => sum + each.frames, 0) };
    }
    return undefined;
  } finally {
    decoder.close();
  }
}
