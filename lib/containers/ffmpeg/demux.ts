// The one adapter for the formats that we recognise but do not parse. ffmpeg both demuxes and decodes them, so a track's
// packets are PCM.

import { holdsNoAudio, malformed, unsupported } from '../../base/errors';
import { clockTime } from '../../base/text';
import { lossyFormat } from '../../codecs/common/lossy';
import { sourceOf, type ByteSource } from '../../io/source';
import { frameBytes, NO_BYTES, type PcmFormat } from '../../pcm/format';
import { chooseTrack, type DemuxContext } from '../../stream/context';
import type { Demuxer, PacketBatch, Track } from '../../stream/track';
import { checkTrailer } from '../common/trailer';
import { Child, inputOf, needsFfmpeg, type Input, type LogLine } from './child';
import type { FfmpegFormat } from './format';
import { inspect } from './headers';
import { probe, type Probed } from './probe';
import { audioStreamOf, formatOf, givesFloats, type AudioStream } from './streams';

/** A position that is further ahead of the audio than this, or behind it, is taken to be false. */
const MAX_GAP_SECONDS = 60;

/** How far a length that is not exact may be over the true one. */
const LENGTH_TOLERANCE_SECONDS = 0.1;

/** ffmpeg's clock counts microseconds, so within a long packet, as of Monkey's Audio, it drifts by less than this. */
const MAX_DRIFT_SECONDS = 0.0005;

/** Where a block lies if none was dropped. After a seek, the first block begins before 0. */
const COUNTED_TIME = '(min(STARTPTS,0)*TB+N/SR)';

/** Puts silence where a block was dropped, and leaves out what comes before 0. */
const KEEP_TIME = [
  `asetpts='if(between(PTS*TB-${COUNTED_TIME},${MAX_DRIFT_SECONDS},${MAX_GAP_SECONDS}),PTS,round(${COUNTED_TIME}/TB))'`,
  'atrim=start_pts=0',
  'aresample=async=1:min_hard_comp=0:first_pts=0',
];

/** One track of an input, as ffmpeg is to decode it. */
interface Decoding {
  readonly input: Input;
  readonly probed: Probed;
  readonly audio: AudioStream;
  /** The length, if the header gives it to the frame. */
  readonly exactFrames?: number;
  /** The header shows the file to be cut short. */
  readonly isCut: boolean;
  readonly context: DemuxContext;
}

const ignoresLength = ({ demuxer }: FfmpegFormat, { ignoreLength }: DemuxContext): boolean =>
  demuxer === 'wav' && ignoreLength === true;

const rawName = ({ encoding, bits }: PcmFormat): string => `${encoding[0]}${bits}${bits > 8 ? 'le' : ''}`;

/** The rate and layout are named, so that a stream that changes them is converted to those that were promised. */
function optionsFor(
  { input, audio, context }: Decoding,
  format: PcmFormat,
  startSeconds: number,
  frames: number,
): [string[], string[]] {
  const { isExact, isLossless } = input.format;
  const layout = audio.stream.channel_layout?.replace(/^\d+ channels \((.*)\)$/, '$1');
  const isNamed = layout !== undefined && !/^(unknown|\d+ channels)$/.test(layout);
  const filters = [
    ...(isExact ? KEEP_TIME : []),
    `aformat=sample_rates=${format.rate}${isNamed ? `:channel_layouts='${layout}'` : ''}`,
    ...(frames < Infinity ? [`atrim=end_sample=${frames}`] : []),
    'asetpts=N/SR/TB',
  ];
  const before = [
    ...(ignoresLength(input.format, context) ? ['-ignore_length', '1'] : []),
    ...(isLossless ? ['-err_detect', 'crccheck+explode'] : []),
    ...(startSeconds > 0 ? ['-noaccurate_seek', '-ss', String(startSeconds)] : []),
  ];
  const shape = ['-af', filters.join(','), ...(isNamed ? [] : ['-ac', String(format.channels)])];
  // A live stream must not wait for a buffer to fill, and a file is quicker if it does.
  const flush = ['-flush_packets', input.format.isStream ? '1' : '0'];
  return [before, ['-map', `0:${audio.stream.index}`, ...shape, ...flush, '-f', rawName(format), 'pipe:1']];
}

/** ffmpeg also decodes a little of every other stream, and what those decoders say is not about our audio. */
function isFault({ speaker, isError, text }: LogLine, { probed, audio, input }: Decoding): boolean {
  if (!isError)
    return (
      /corrupt (input packet|decoded frame)/.test(text) ||
      text.startsWith(`Packet corrupt (stream = ${audio.stream.index},`)
    );
  const others = probed.streams.map((each) => each.codec_name).filter((name) => name !== audio.stream.codec_name);
  return !speaker || speaker === input.format.demuxer || !['NULL', ...others].includes(speaker);
}

async function feed(child: Child, source: ByteSource): Promise<void> {
  try {
    for await (const chunk of source.chunks()) if (!(await child.write(chunk))) break;
  } finally {
    child.endInput();
  }
}

/** Decodes from a whole second, which ffmpeg's clock can name exactly. Returns the position of the end, and any fault. */
async function* decodeFrom(
  decoding: Decoding,
  format: PcmFormat,
  startSeconds: number,
  to: number,
): AsyncGenerator<PacketBatch, { position: number; fault?: string }> {
  const { input, context } = decoding;
  const width = frameBytes(format);
  let position = startSeconds * format.rate;
  let fault: LogLine | undefined;
  const options = optionsFor(decoding, format, startSeconds, Math.max(1, to - position));
  const child = await Child.start('ffmpeg', input, options, (line) => {
    // The demuxer reads ahead, so what it says may be of a place beyond `to`.
    const mayBeLater = (each?: LogLine): boolean => !each || each.speaker === input.format.demuxer;
    if (isFault(line, decoding) && (!fault || (mayBeLater(fault) && !mayBeLater(line)))) fault = line;
  });
  const fed = input.file ? undefined : feed(child, input.source);
  fed?.catch(() => child.endInput());
  try {
    for await (const data of sourceOf(child.output).chunks(width)) {
      // This fails if the source was closed, which is how a reader is stopped.
      if (input.file) input.source.readAt(0, 0);
      const frames = data.length / width;
      if (position + frames >= to) {
        // The reader will ask for no more, so this is the last chance to tell of damage.
        await child.ended;
        if (fault && fault.speaker !== input.format.demuxer) context.damage.add(faultMessage(input, fault.text));
      }
      yield { data, sizes: [data.length], frames: [frames], position, end: Infinity };
      position += frames;
    }
    const succeeded = await child.ended;
    await fed;
    return { position, fault: fault?.text ?? (succeeded ? undefined : 'it stopped early') };
  } finally {
    child.stop();
  }
}

/** ffmpeg drops a damaged frame of WMA Lossless and says nothing, so that shows only in the length. */
function missingSeconds({ audio, probed }: Decoding, seconds: number): number {
  const isAlone = probed.streams.every((each) => each === audio.stream || each.disposition?.attached_pic);
  return audio.codec === 'wmaLossless' && isAlone && !probed.isEstimated ? Number(audio.stream.duration) - seconds : 0;
}

const faultMessage = ({ format }: Input, text: string): string => `damaged ${format.title} (ffmpeg: ${text})`;

async function* batches(decoding: Decoding, format: PcmFormat, from: number, to: number): AsyncGenerator<PacketBatch> {
  const { input, exactFrames, isCut, context } = decoding;
  const canSeek = input.format.isExact && exactFrames !== undefined;
  const startSeconds = canSeek ? Math.max(0, Math.floor(Math.min(from, exactFrames - 1) / format.rate)) : 0;
  let { position, fault } = yield* decodeFrom(decoding, format, startSeconds, to);
  if (startSeconds > 0 && position === startSeconds * format.rate) {
    // The file ends sooner than it says, and only decoding it can tell where.
    ({ position, fault } = yield* decodeFrom(decoding, format, 0, to));
  }
  if (position === 0 && /^Decoder .* not found|no decoder found/.test(fault ?? '')) {
    throw unsupported(`${input.format.title} needs a build of ffmpeg that decodes ${decoding.audio.stream.codec_name}`);
  }
  yield { data: NO_BYTES, sizes: [], frames: [], position, end: position };
  const time = clockTime(position / format.rate);
  if (exactFrames !== undefined && position !== exactFrames) {
    const fault = position < exactFrames ? `cut short at ${time}` : 'the length is wrong';
    context.damage.add(`${fault}: ${position} frames, where the header declares ${exactFrames}`);
  } else if (isCut) context.damage.add(`cut short at ${time}: the file is smaller than its header declares`);
  else if (fault) context.damage.add(faultMessage(input, fault));
  else if (missingSeconds(decoding, position / format.rate) > LENGTH_TOLERANCE_SECONDS) {
    context.damage.add(`damaged ${input.format.title}: only ${time} of it could be decoded`);
  }
}

function trackOf(decoding: Decoding): Track {
  const { input, probed, audio, exactFrames, isCut } = decoding;
  const own = formatOf(audio, input.format.title);
  const seconds = probed.isEstimated || isCut ? NaN : Number(audio.stream.duration ?? probed.format.duration);
  let format = own;
  return {
    parameters: { codec: audio.codec, rate: own.rate, channels: own.channels },
    codec: {
      name: audio.name,
      format: own,
      framesIn: (packet) => packet.length / frameBytes(format),
      decoder(output) {
        if (givesFloats(audio)) format = lossyFormat(own, output);
        return { format, unpack: (frames) => frames };
      },
    },
    hasVideo: probed.streams.some((each) => each.codec_type === 'video' && !each.disposition?.attached_pic),
    packets: (_, from, to = Infinity) => batches(decoding, format, from, to),
    statedFrames: () => exactFrames ?? (seconds > 0 ? Math.round(seconds * own.rate) : undefined),
  };
}

/** Ends an input at the size that its header states, if another file begins there. Otherwise that size may be stale. */
async function withoutAppended(input: Input, sizeInBytes: number | undefined, context: DemuxContext): Promise<Input> {
  const { source, file } = input;
  if (!file || !sizeInBytes || file.from + sizeInBytes >= file.to) return input;
  const { offset } = source;
  source.seek(offset + sizeInBytes);
  const isJoined = await context.startsFile(0);
  source.seek(offset);
  return isJoined ? { ...input, file: { ...file, to: file.from + sizeInBytes } } : input;
}

async function* demux(source: ByteSource, context: DemuxContext, format: FfmpegFormat): AsyncGenerator<Track, void> {
  const whole = await inputOf(source, format);
  const stated = ignoresLength(format, context) ? {} : inspect(source, format.demuxer);
  if (context.runtime.engine === 'portable') throw needsFfmpeg(format, ', and unset AUDIO9_ENGINE');
  const input = await withoutAppended(whole, stated.sizeInBytes, context);
  const probed = await probe(input);
  // A broadcast lists tracks that it does not carry.
  const streams = probed.streams.filter((each) => each.codec_type === 'audio' && each.channels);
  if (streams.length === 0) {
    const isListed = probed.streams.some((each) => each.codec_type === 'audio');
    throw isListed
      ? malformed(`this ${format.title} file holds no audio that can be read`)
      : holdsNoAudio(format.title);
  }
  const audio = chooseTrack(
    streams.map((stream) => audioStreamOf(stream, format)),
    context,
  );
  const { codec_name: codecName, duration, sample_rate: rate } = audio.stream;
  if (!codecName) throw unsupported(`${format.title} is not supported: ffmpeg does not know this encoding`);
  const isTimed = format.isExact && !probed.isEstimated;
  const exactFrames = stated.frames || (isTimed && Math.round(Number(duration) * Number(rate))) || undefined;
  const isCut = !exactFrames && (stated.sizeInBytes ?? 0) > (source.sizeInBytes ?? Infinity) - source.offset;
  yield trackOf({ input, probed, audio, exactFrames, isCut, context });
  await source.skip(stated.sizeInBytes || Infinity);
  // A recorder that dies leaves a WAV's size too small, and ffmpeg stops there without a word.
  if (format.demuxer === 'wav' && stated.sizeInBytes)
    await checkTrailer(source, { sizeInBytes: stated.sizeInBytes }, context);
}

export const demuxerFor = (format: FfmpegFormat): Demuxer => ({
  demux: (source, context) => demux(source, context, format),
});
