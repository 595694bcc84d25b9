import { chooseJob, type BackendTable } from '../../engine/backend';
import { S16 } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { codedFrameLength, decoderDelay, parseSpeexHeader, type SpeexHeader } from './header';
import { countCodedFrames } from './packet';

const speexDecoders: BackendTable<SpeexHeader> = {
  task: 'Speex decoding',
  backends: [
    {
      engine: 'native',
      name: 'libspeex',
      install: 'libspeex1 (Debian) or speex (Fedora, Homebrew)',
      module: `${__dirname}/decoder`,
    },
  ],
};

export const backends = [speexDecoders];

export function openTrack({ setup: [bytes = Buffer.alloc(0)] = [] }: CodecParameters): TrackCodec {
  const header = parseSpeexHeader(bytes);
  const { channels, rate, framesPerPacket } = header;
  const format = { ...S16, channels, rate };
  return {
    format,
    delay: decoderDelay(header),
    // A damaged packet keeps the usual length, so that what follows stays in time.
    framesIn: (packet) =>
      packet.length > 0
        ? codedFrameLength(header) * (countCodedFrames(packet, framesPerPacket) || framesPerPacket)
        : undefined,
    decoder: (_, { runtime }) => ({
      format,
      job: chooseJob(speexDecoders, header, runtime),
      preRollFrames: 0,
      // Its predictors and its noise depend on all that it was fed.
      isOneRun: true,
      unskippedFrames: Infinity,
    }),
  };
}
