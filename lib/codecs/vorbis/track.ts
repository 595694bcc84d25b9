import { chooseJob, openCodec } from '../../engine/backend';
import { NO_BYTES, S16 } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { vorbisOrder } from '../common/channel-order';
import { lossyFormat } from '../common/lossy';
import { quickerJob } from '../libav/backends';
import { vorbisDecoders } from './backends';
import { BlockClock, parseIdentification } from './headers';

export const backends = [vorbisDecoders];

export function openTrack({ setup: [first = NO_BYTES, setup = NO_BYTES] = [] }: CodecParameters): TrackCodec {
  const identification = parseIdentification(first);
  const own = { ...S16, channels: identification.channels, rate: identification.rate };
  // Walking the codebooks takes longer than all the rest of describing a file.
  let clock: BlockClock | undefined;
  const loadClock = (): BlockClock => (clock ??= new BlockClock(identification, setup));
  return {
    format: own,
    framesIn: (packet) => loadClock().framesIn(packet),
    restart: () => clock?.restart(),
    async decoder(output, { runtime, isApproximate }) {
      const format = lossyFormat(own, output);
      const settings = { identification: first, setup, order: vorbisOrder(own.channels), bits: format.bits };
      const job = chooseJob(vorbisDecoders, settings, runtime);
      // A bad setup must be the first fault told: by our walk, which bounds it, and then by the codec, which keeps what it builds.
      loadClock();
      (await openCodec(job)).close();
      // libavcodec takes the three headers as Matroska laces them, and does not read the comments.
      const laced = Buffer.concat([Buffer.of(2, first.length, 0), first, setup]);
      const quicker =
        isApproximate && quickerJob({ title: 'Vorbis', decoder: 'vorbis', ...own, setup: laced }, format, runtime);
      if (quicker) return { format, job: quicker, preRollFrames: 1, isOneRun: true };
      // A block depends on nothing but its overlap with the one before.
      return { format, job, preRollFrames: 1 };
    },
  };
}
