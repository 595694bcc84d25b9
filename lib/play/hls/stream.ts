// Plays an HLS stream. The audio of neighbouring segments is joined as bytes, so one decoder runs through them.

import { DeferredFailure } from '../../base/deferred-failure';
import { AudioError, malformed, withSubject } from '../../base/errors';
import { sourceOf, type ByteSource } from '../../io/source';
import { YieldingSource } from '../../io/yielding-source';
import type { MediaPlaylist, Resource } from '../../library/hls-playlist';
import type { Block } from '../../pcm/format';
import { SegmentFetcher, shownUri, type Address, type Loaded } from './fetch';
import { segmentsOf, type PlacedSegment, type Progress } from './segments';
import { SegmentUnpacker } from './unpack';

/** So many lost in a row mean that the stream itself is gone. */
const MAX_LOST_SEGMENTS = 3;

const sameResource = (a: Resource | undefined, b: Resource | undefined): boolean =>
  a?.uri === b?.uri && a?.range?.offset === b?.range?.offset;

export class HlsStream {
  private readonly fetcher: SegmentFetcher;
  private readonly segments: AsyncGenerator<PlacedSegment>;
  /** The segment that the next run begins with. */
  private pending: PlacedSegment | undefined;
  private losses = 0;
  private firstLoss: AudioError | undefined;
  private lostInARow = 0;

  /** `warn` is told of what a live stream loses, since the failure at its end may never come. */
  constructor(
    private readonly media: Loaded<MediaPlaylist>,
    progress: Progress,
    private readonly signal: AbortSignal,
    private readonly warn: (message: string) => void,
  ) {
    this.fetcher = new SegmentFetcher(signal);
    this.segments = segmentsOf(media, progress, signal, (count) =>
      this.noteLoss(new AudioError('io', `${count} of its segments left the playlist before they were played`)),
    );
  }

  /** What is lost fails it only after all the rest. */
  async *blocks(decode: (source: ByteSource) => AsyncIterable<Block>): AsyncGenerator<Block> {
    for (await this.advance(); this.pending;) {
      const { pending: first, losses } = this;
      const deferred = new DeferredFailure();
      let isRead = false;
      const source = new YieldingSource(sourceOf(deferred.watch(this.run(first, () => (isRead = true)))));
      try {
        yield* decode(source);
      } catch (error) {
        if (!isRead || !(error instanceof AudioError) || error.kind !== 'malformed') throw error;
        // A lost segment is the cause of whatever the decoder makes of the end.
        if (this.losses === losses) this.noteLoss(error);
      } finally {
        source.close();
        deferred.rethrow();
      }
    }
    const { firstLoss, losses } = this;
    if (!firstLoss) return;
    if (this.media.playlist.isLive) throw malformed('the broadcast has ended, and not all of it was played');
    throw malformed(firstLoss.message + (losses > 1 ? ` (the first of ${losses} faults)` : ''));
  }

  private async advance(): Promise<void> {
    const next = await this.segments.next();
    this.pending = next.done ? undefined : next.value;
  }

  private noteLoss(error: AudioError): void {
    this.losses++;
    this.firstLoss ??= error;
    if (this.media.playlist.isLive) this.warn(error.message);
  }

  /** The bytes for one decoder: up to a discontinuity, a new map, or a segment that is lost. */
  private async *run(first: PlacedSegment, onEnd: () => void): AsyncGenerator<Buffer> {
    const unpacker = new SegmentUnpacker();
    for (let segment: PlacedSegment | undefined = first; segment; segment = this.pending) {
      if (segment !== first && (segment.isDiscontinuous || !sameResource(segment.map, first.map))) break;
      let isWhole = false;
      try {
        if (segment === first && first.map) yield* this.read(first.map, first.base, unpacker);
        if (segment.isGap)
          this.noteLoss(new AudioError('io', `the playlist marks segment ${segment.sequence} as a gap`));
        else yield* this.read(segment, segment.base, unpacker);
        isWhole = !segment.isGap;
        this.lostInARow = 0;
      } catch (error) {
        const isLoss = error instanceof AudioError && error.kind !== 'unsupported' && !this.signal.aborted;
        if (!isLoss) throw error;
        if (++this.lostInARow === MAX_LOST_SEGMENTS) {
          throw new AudioError('io', `${error.message}; giving up after ${MAX_LOST_SEGMENTS} lost segments in a row`);
        }
        this.noteLoss(error);
      }
      await this.advance();
      if (!isWhole) break;
    }
    onEnd();
  }

  /** A fetch that fails before it gives anything is tried once more. */
  private async *read(resource: Resource, base: Address, unpacker: SegmentUnpacker): AsyncGenerator<Buffer> {
    for (let mayRetry = true; ; mayRetry = false) {
      const deferred = new DeferredFailure();
      const source = sourceOf(deferred.watch(this.fetcher.chunks(resource, base)));
      try {
        try {
          return yield* unpacker.audioOf(source);
        } finally {
          source.close();
          deferred.rethrow();
        }
      } catch (error) {
        if (!mayRetry || source.offset > 0) throw withSubject(shownUri(base, resource.uri), error);
      }
    }
  }
}
