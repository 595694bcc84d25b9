import { usageError } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';
import { completeFormat, frameBytes, sampleBytes, type Block, type PcmFormat } from '../pcm/format';
import { loadWat, type WasmMemory } from '../wasm/wasm';
import { applyFilter, type FrameFilter } from './filter';
import { PIECE_BYTES } from './packer';

/** The layout of pick-channels.wat. */
const [IN_AT, OUT_AT, AREA_BYTES] = [0x100, 0x8200, 0x8000];

interface Loops {
  readonly memory: WasmMemory;
  pick(frames: number, frameIn: number, channelsOut: number, width: number): void;
}

function picker(from: PcmFormat, channels: readonly number[]): FrameFilter {
  const missing = channels.find((channel) => channel > from.channels);
  if (missing) throw usageError(`there is no channel ${missing}: the input has ${from.channels}`);
  const format = completeFormat({ channels: channels.length }, from);
  const [width, frameIn, frameOut] = [sampleBytes(from), frameBytes(from), frameBytes(format)];
  const loops = loadWat<Loops>(`${__dirname}/pick-channels`);
  const memory = new Uint8Array(loops.memory.buffer);
  new Int32Array(memory.buffer).set(channels.map((channel) => IN_AT + (channel - 1) * width));
  const stepBytes = Math.floor(AREA_BYTES / Math.max(frameIn, frameOut)) * frameIn;
  const out = new ByteBuffer();
  return {
    format,
    *push(data) {
      for (let at = 0; at < data.length;) {
        const part = data.subarray(at, (at += stepBytes));
        const frames = part.length / frameIn;
        memory.set(part, IN_AT);
        loops.pick(frames, frameIn, channels.length, width);
        out.append(memory.subarray(OUT_AT, OUT_AT + frames * frameOut));
        if (at < data.length && out.length < PIECE_BYTES) continue;
        yield out.bytes;
        out.clear();
      }
    },
  };
}

/** Makes each frame of the listed channels, which count from 1. They get the usual layout for their number. */
export function pickChannels(blocks: AsyncIterable<Block>, channels: readonly number[]): AsyncGenerator<Block> {
  return applyFilter(blocks, (format) => picker(format, channels));
}
