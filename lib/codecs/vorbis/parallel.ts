// Encodes Vorbis on threads, with the very packets of one thread. This thread cuts the audio into blocks, and runs of
// blocks are coded anywhere. All that a run lacks is the fading peak of the blocks before it, and it has caught up at
// the first block that is louder. Its blocks until then are coded again here, with the true peak.

import { BlockCoder, BlockCutter, canSplitEncoder, NO_PEAK } from '../../../native/vorbis-blocks';
import type { Runtime } from '../../engine/backend';
import { eachPacket, onePacket, PacketBuffer, type Codec, type Job, type Packets } from '../../engine/codec';
import { runPieces, type Piece } from '../../engine/pieces';
import { frameBytes } from '../../pcm/format';
import { libraryQuality, type VorbisEncoding } from './backends';
import { encodingCodec, type PlanarEncoder } from './planar-codec';

export { canSplitEncoder };

/** About five seconds of stereo, since blocks are floats and overlap by half. */
const RUN_BYTES = 3.5 * 1024 * 1024;

/** The stream's first seconds are coded as they are cut, which spares a short one the cost of a second encoder. */
const DIRECT_SECONDS = 3;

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

function codecOf(cutter: BlockCutter, settings: VorbisEncoding, encode: PlanarEncoder['encode']): Codec {
  const planes = (frames: number): Float32Array[] => cutter.planes(frames);
  return encodingCodec({ planes, encode, flush: (out) => encode(0, out), close: () => cutter.close() }, settings);
}

/** Each piece's note says whether it ends its run. `cut` gives blocks. */
async function* runsOfBlocks(feeds: AsyncIterable<Packets>, cut: Codec, job: Job): AsyncGenerator<Piece<boolean>> {
  const blocks = new PacketBuffer();
  let runBytes = 0;

  function* give(endsRun: boolean): Generator<Piece<boolean>> {
    runBytes = endsRun ? 0 : runBytes + blocks.length;
    yield { job, packets: blocks, endsRun, note: endsRun };
    blocks.clear();
  }
  try {
    for await (const some of feeds) {
      for (const data of eachPacket(some)) {
        cut.feed(onePacket(data), blocks);
        if (runBytes + blocks.length >= RUN_BYTES) yield* give(true);
      }
      if (blocks.length > 0) yield* give(false);
    }
    cut.flush!(blocks);
    yield* give(true);
  } finally {
    cut.close();
  }
}

/** Codes the rest of the stream, whose blocks so far have left `cutter.peak`. */
async function* encodeRest(
  feeds: AsyncIterable<Packets>,
  cutter: BlockCutter,
  settings: VorbisEncoding,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const cut = codecOf(cutter, settings, (frames, out) => cutter.cut(frames, (size) => out.newPacket(size)));
  const pieces = runsOfBlocks(feeds, cut, { module: `${__dirname}/parallel`, settings });
  const out = new PacketBuffer();
  let mender: BlockCoder | undefined;
  /** Before the next block: the stream's true peak, and the one that the block's run had. */
  let [peak, runPeak] = [cutter.peak, NO_PEAK];
  try {
    for await (const { input, packets, note: endsRun } of runPieces(pieces, runtime)) {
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

/** Gives the three headers and then the audio packets, as one codec would. Each result is valid until the next is asked for. */
export async function* encodeInRuns(
  feeds: AsyncGenerator<Packets>,
  settings: VorbisEncoding,
  runtime: Runtime,
): AsyncGenerator<Packets> {
  const { format, quality } = settings;
  const cutter = new BlockCutter(format.channels, format.rate, libraryQuality(quality));
  const codec = codecOf(cutter, settings, (frames, out) => cutter.encode(frames, (packet) => out.addPacket(packet)));
  const out = new PacketBuffer();
  for (const header of cutter.headers()) out.addPacket(header);
  // The rest reads ahead, and so must close the cutter itself.
  let isHandedOver = false;
  try {
    for (let left = DIRECT_SECONDS * format.rate * frameBytes(format); left > 0;) {
      const next = await feeds.next();
      if (next.done) {
        codec.flush!(out);
        yield out;
        return;
      }
      left -= next.value.data.length;
      codec.feed(next.value, out);
      yield out;
      out.clear();
    }
    isHandedOver = true;
    yield* encodeRest(feeds, cutter, settings, runtime);
  } finally {
    if (!isHandedOver) {
      codec.close();
      await feeds.return(undefined);
    }
  }
}
