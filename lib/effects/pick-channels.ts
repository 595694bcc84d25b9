import { usageError } from '../base/errors';
import { ByteBuffer } from '../io/byte-buffer';
import { completeFormat, frameBytes, sampleBytes, type Block, type PcmFormat } from '../pcm/format';
import { applyFilter, type FrameFilter } from './filter';

/** Frames at a time, so that repeating mono many times needs no large buffer. */
const STEP_FRAMES = 16 * 1024;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Copies the same one or two bytes of every frame. */
function copyColumn(from: DataView, fromStep: number, to: DataView, toStep: number, isPair: boolean): void {
  const end = to.byteLength;
  if (isPair) for (let i = 0, o = 0; o < end; i += fromStep, o += toStep) to.setInt16(o, from.getInt16(i, true), true);
  else for (let i = 0, o = 0; o < end; i += fromStep, o += toStep) to.setInt8(o, from.getInt8(i));
}

function picker(from: PcmFormat, channels: readonly number[]): FrameFilter {
  const missing = channels.find((channel) => channel > from.channels);
  if (missing) throw usageError(`there is no channel ${missing}: the input has ${from.channels}`);
  const format = completeFormat({ channels: channels.length }, from);
  const [width, fromStep, toStep] = [sampleBytes(from), frameBytes(from), frameBytes(format)];
  const out = new ByteBuffer();
  return {
    format,
    *push(data) {
      for (let at = 0; at < data.length; at += STEP_FRAMES * fromStep) {
        out.clear();
        const room = out.extend(Math.min(STEP_FRAMES, (data.length - at) / fromStep) * toStep);
        channels.forEach((channel, place) => {
          for (let byte = 0; byte < width; byte += 2) {
            const source = viewOf(data.subarray(at + (channel - 1) * width + byte));
            copyColumn(source, fromStep, viewOf(room.subarray(place * width + byte)), toStep, byte + 1 < width);
          }
        });
        yield room;
      }
    },
  };
}

/** Makes each frame of the listed channels, which count from 1. They get the usual layout for their number. */
export function pickChannels(blocks: AsyncIterable<Block>, channels: readonly number[]): AsyncGenerator<Block> {
  return applyFilter(blocks, (format) => picker(format, channels));
}
