// Takes off what wraps each segment of an HLS stream, so that the rest can be joined into one file.

import { HEADER_BYTES, parseHeader } from '../../codecs/mpeg/header';
import { parseXing } from '../../containers/mpeg/xing';
import { AudioStreamReader, isTransportStream } from '../../containers/mpegts/audio-stream';
import type { ByteSource } from '../../io/source';
import { id3v2Size, TAG_HEAD_BYTES } from '../../tags/extent';

/** One serves all the segments that go to one decoder. */
export class SegmentUnpacker {
  private readonly transport = new AudioStreamReader();
  /** Each MP3 segment was encoded by itself, so its Xing frame is true. The first segment decides. */
  private hasWholeFiles: boolean | undefined;

  async *audioOf(source: ByteSource): AsyncGenerator<Buffer, void> {
    if (await isTransportStream(source)) return yield* this.transport.read(source);
    // A segment of bare ADTS or MP3 begins with its time, in an ID3 tag.
    while ((await source.skip(id3v2Size(await source.peek(TAG_HEAD_BYTES), 0))) > 0);
    await this.skipFalseXing(source);
    yield* source.chunks();
  }

  /**
   * ffmpeg cuts one MP3 into segments and gives each a Xing frame, whose delay would be trimmed from every one.
   * Such a segment states too little padding to cover the decoder's delay, as its sound goes on in the next.
   */
  private async skipFalseXing(source: ByteSource): Promise<void> {
    const header = parseHeader(await source.peek(HEADER_BYTES), 0);
    if (!header) return;
    const xing = parseXing(await source.peek(header.sizeInBytes), header);
    const trim = xing?.trim;
    this.hasWholeFiles ??= trim !== undefined && trim.delay + trim.audioFrames <= trim.decodedFrames;
    if (xing && !this.hasWholeFiles) await source.skip(header.sizeInBytes);
  }
}
