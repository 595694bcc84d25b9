import { acceptAudio, type Encoder } from '../../stream/encoder';
import {
  completeFormat,
  frameBytes,
  isInteger,
  sampleBytes,
  signed,
  U8,
  type FormatParts,
  type PcmFormat,
} from '../../pcm/format';
import { wavHeader } from './header';
import { tagChunks } from './tag-chunks';

/** WAV has one way to store integers of each width, with the bits of an odd width at the high end. */
function storedFormat(format: PcmFormat): PcmFormat {
  if (!isInteger(format)) return format;
  return { ...format, ...(format.bits <= 8 ? U8 : signed(sampleBytes(format) * 8)) };
}

/** Writes the input's format, as changed by `output`. */
export function wavEncoder(output: FormatParts = {}): Encoder {
  return async function* (blocks, context) {
    const converting = { ...context.runtime, onClip: context.onClip };
    const wanted = await acceptAudio(blocks, (source) => completeFormat(output, source), converting);
    const { format, chunks } = await acceptAudio(wanted.blocks, storedFormat, context.runtime);
    const extraChunks = tagChunks(context.tags);
    const header = { format, validBits: wanted.format.bits, extraChunks, reservesRf64: context.rewritable };
    yield wavHeader(header);
    let audioBytes = 0;
    for await (const chunk of chunks) {
      audioBytes += chunk.length;
      yield chunk;
    }
    if (!context.rewritable) return undefined;
    // Where the size stays unknown, a pad byte would be taken for audio.
    if (audioBytes % 2 === 1) yield Buffer.alloc(1);
    const durationSeconds = audioBytes / frameBytes(format) / format.rate;
    return wavHeader({ ...header, extraChunks: tagChunks(context.tags, durationSeconds) }, audioBytes);
  };
}
