// ALAC's packets stand alone, so runs of them are encoded on any thread.

import { NO_PACKETS, type Packets } from '../../engine/codec';
import { inFeeds } from '../../engine/feeds';
import { runPieces, type Piece } from '../../engine/pieces';
import { frameBytes, signed, type PcmFormat } from '../../pcm/format';
import { batchesOf } from '../../stream/batch-builder';
import { FrameCounter, type PacketEncoder } from '../../stream/muxer';
import { acceptLosslessly, losslessBits } from '../common/lossless';
import { ALAC_WIDTHS, buildCookie } from './cookie';

/** As Apple's encoder has them, which some decoders take for granted. */
const PACKET_FRAMES = 4096;
const RICE = { adaptation: 40, initialMean: 10, maxShift: 14 };

const RUN_PACKETS = 64;

function encodableFormat(source: PcmFormat): PcmFormat {
  const bits = losslessBits('ALAC', source);
  return { ...source, ...signed(ALAC_WIDTHS.find((width) => width >= bits)!) };
}

export const alacEncoder: PacketEncoder = async (blocks, { runtime }) => {
  const audio = await acceptLosslessly(blocks, encodableFormat, runtime);
  const { format } = audio;
  const { rate, channels, channelMask, bits } = format;
  const cookie = { packetFrames: PACKET_FRAMES, bits, rice: RICE, layout: { channels, channelMask }, rate };
  const job = { module: `${__dirname}/encoder`, settings: cookie };
  const input = new FrameCounter();

  async function* pieces(): AsyncGenerator<Piece<undefined>> {
    let count = 0;
    for await (const packets of inFeeds(input.count(audio.chunks, format), PACKET_FRAMES * frameBytes(format))) {
      const endsRun = (count += packets.sizes.length) >= RUN_PACKETS;
      if (endsRun) count = 0;
      yield { job, packets, endsRun, note: undefined };
    }
    yield { job, packets: NO_PACKETS, endsRun: true, note: undefined };
  }

  async function* packets(): AsyncGenerator<Packets> {
    for await (const result of runPieces(pieces(), runtime)) yield result.packets;
    audio.rethrow();
  }
  return {
    parameters: { codec: 'alac', rate, channels, bits, setup: [Buffer.from(buildCookie(cookie))] },
    delay: 0,
    batches: batchesOf(
      packets(),
      0,
      () => PACKET_FRAMES,
      () => input.total,
    ),
  };
};
