// Encodes Vorbis on threads, with the very packets of one thread. This thread cuts the audio into blocks, and runs of
// blocks are coded anywhere. All that a run lacks is the fading peak of the blocks before it, and it has caught up at
// the first block that is louder. Its blocks until then are coded again here, with the true peak.

import { BlockCoder, BlockCutter, canSplitEncoder, NO_PEAK } from '../../../native/vorbis-blocks';
import type { Runtime } from '../../engine/backend';
import { eachPacket, PacketBuffer, type Codec, type Packets } from '../../engine/codec';
import { runPieces, type Piece } from '../../engine/pieces';
import { libraryQuality, type VorbisEncoding } from './backends';
import { encodingCodec } from './planar-codec';

export { canSplitEncoder };

/** About five seconds of stereo, since blocks are floats and overlap by half. */
const RUN_BYTES = 3.5 * 1024 * 1024;

const PEAK_BYTES = 4;

/** Building a coder takes as long as coding a second, so the last one is kept for the next run. */
let idle: { readonly key: string; readonly coder: BlockCoder } | undefined;

const openCoder = ({ format, quality }: VorbisEncoding): BlockCoder =>
  new BlockCoder(format.channels, format.rate, libraryQuality(quality));

/** The codec of a run. It is fed blocks, and gives for each the peak after it, as a float, and then its packet. */
export function open(settings: VorbisEncoding): Codec {
  const key = [settings.format.channels, settings.format.rate, settings.quality].join();
  const coder = idle?.key === key ? idle.coder : openCoder(settings);
  if (coder === idle?.coder) idle = undefined;
  coder.peak = NO_PEAK;
  return {
    feed(blocks, out) {
      for (const block of eachPacket(blocks)) {
        const packet = coder.code(block);
        const room = out.newPacket(PEAK_BYTES + packet.length);
        room.set(packet, room.writeFloatLE(coder.peak));
      }
    },
    close() {
      idle?.coder.close();
      idle = { key, coder };
    },
  };
}

/** Each piece's note says whether it ends its run. */
async function* runsOfBlocks(
  feeds: AsyncIterable<Packets>,
  cutter: BlockCutter,
  settings: VorbisEncoding,
): AsyncGenerator<Piece<boolean>> {
  const job = { module: `${__dirname}/parallel`, settings };
  const blocks = new PacketBuffer();
  const cut = (frames: number): void => cutter.cut(frames, (sizeInBytes) => blocks.newPacket(sizeInBytes));
  const planes = (frames: number): Float32Array[] => cutter.planes(frames);
  const codec = encodingCodec({ planes, encode: cut, flush: () => cut(0), close: () => cutter.close() }, settings);
  let runBytes = 0;

  function* give(endsRun: boolean): Generator<Piece<boolean>> {
    runBytes = endsRun ? 0 : runBytes + blocks.length;
    yield { job, packets: blocks, endsRun, note: endsRun };
    blocks.clear();
  }
  try {
    for await (const some of feeds) {
      for (const data of eachPacket(some)) {
        codec.feed({ data, sizes: [data.length] }, blocks);
        if (runBytes + blocks.length >= RUN_BYTES) yield* give(true);
      }
      if (blocks.length > 0) yield* give(false);
    }
    codec.flush!(blocks);
    yield* give(true);
  } finally {
    codec.close();
  }
}

/** Gives the three headers and then the audio packets, as one codec would. Each result is valid until the next is asked for. */
export async function* encodeInRuns(
  feeds: AsyncIterable<Packets>,
  settings: VorbisEncoding,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const { format, quality } = settings;
  const cutter = new BlockCutter(format.channels, format.rate, libraryQuality(quality));
  const out = new PacketBuffer();
  for (const header of cutter.headers()) out.addPacket(header);
  let mender: BlockCoder | undefined;
  /** Before the next block: the stream's true peak, and the one that the block's run had. */
  let [peak, runPeak] = [NO_PEAK, NO_PEAK];
  try {
    for await (const { input, packets, note: endsRun } of runPieces(runsOfBlocks(feeds, cutter, settings), runtime)) {
      const blocks = eachPacket(input);
      for (const coded of eachPacket(packets)) {
        const block = blocks.next().value as Uint8Array;
        const hasCaughtUp = runPeak === peak;
        runPeak = new DataView(coded.buffer, coded.byteOffset).getFloat32(0, true);
        if (hasCaughtUp) {
          out.addPacket(coded.subarray(PEAK_BYTES));
          peak = runPeak;
        } else {
          mender ??= openCoder(settings);
          mender.peak = peak;
          out.addPacket(mender.code(block));
          peak = mender.peak;
        }
      }
      if (endsRun) runPeak = NO_PEAK;
      yield out;
      out.clear();
    }
  } finally {
    mender?.close();
  }
}
