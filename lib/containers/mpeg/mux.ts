import type { Mp3Track } from '../../codecs/mpeg/encode';
import { parseHeader } from '../../codecs/mpeg/header';
import { eachPacket } from '../../engine/codec';
import type { Muxer } from '../../stream/muxer';
import { id3v2Tag, type Id3Version } from '../../tags/id3v2-writer';
import { XingWriter } from './xing-writer';

export interface Mp3MuxerOptions {
  /** Leaves out the Xing frame, and with it the exact length. */
  readonly noXing?: boolean;
  /** The version of the ID3v2 tag: 4 by default, or 3, in UTF-16, for car stereos and Windows. */
  readonly id3Version?: Id3Version;
}

/** A Xing frame is written if it can be finished later, or if the first packets already tell the length. */
export function mp3Muxer({ noXing, id3Version: version }: Mp3MuxerOptions = {}): Muxer<Mp3Track> {
  return async function* ({ parameters, delay, settings, batches }, { tags, rewritable }) {
    const tag = id3v2Tag(tags, { version });
    if (tag.length > 0) yield tag;
    let xing: XingWriter | undefined;
    let isFirst = true;
    let length = 0;
    for await (const batch of batches) {
      length = batch.end;
      if (batch.data.length === 0) continue;
      if (isFirst && !noXing && (rewritable || length < Infinity)) {
        xing = new XingWriter(parseHeader(batch.data, 0)!, delay, settings);
        yield xing.provisionalFrame(length);
      }
      isFirst = false;
      if (xing && rewritable) for (const packet of eachPacket(batch)) xing.add(packet);
      yield batch.data;
    }
    if (!rewritable) return undefined;
    const finalTag = id3v2Tag(tags, { version, durationSeconds: length / parameters.rate });
    return xing ? Buffer.concat([finalTag, xing.finalFrame(length)]) : finalTag;
  };
}
