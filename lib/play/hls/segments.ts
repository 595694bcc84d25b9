// Which segments of an HLS stream to play: it chooses a media playlist, and follows a live one as it grows.

import { setTimeout as sleep } from 'node:timers/promises';
import { AudioError, malformed, withSubject } from '../../base/errors';
import type { MediaPlaylist, Segment } from '../../library/hls-playlist';
import { loadPlaylist, resolve, shownUri, type Address, type Loaded } from './fetch';

/** How many of a master playlist's streams are tried. They are often one stream on several servers. */
const MAX_CHOICES = 4;

/** A live stream is joined this many target durations from its end, as RFC 8216 advises. */
const LIVE_MARGIN = 3;

/** These keep a wild target duration from flooding the server, or from stopping the reloading. */
const [MIN_RELOAD_MS, MAX_RELOAD_MS] = [250, 30_000];

/** A live playlist has stopped when it has not grown for this long, nor for `LIVE_MARGIN` target durations. */
const PATIENCE_MS = 20_000;
const MAX_FAILED_RELOADS = 3;

export interface PlacedSegment extends Segment {
  readonly base: Address;
}

/** How far a stream has been played. It outlives a connection, so that rejoining repeats nothing. */
export interface Progress {
  nextSequence?: number;
}

async function loadMedia(address: Address, signal: AbortSignal): Promise<Loaded<MediaPlaylist>> {
  const { playlist, base } = await loadPlaylist(address, signal);
  if (playlist.kind === 'master') throw malformed('this is a master playlist, where one of segments should be');
  return { playlist, address, base };
}

export async function mediaPlaylistOf(loaded: Loaded, signal: AbortSignal): Promise<Loaded<MediaPlaylist>> {
  const { playlist, base } = loaded;
  if (playlist.kind === 'media') return { ...loaded, playlist };
  let failure: unknown;
  for (const uri of playlist.uris.slice(0, MAX_CHOICES)) {
    try {
      return await loadMedia(resolve(base, uri), signal);
    } catch (error) {
      failure ??= withSubject(shownUri(base, uri), error);
    }
  }
  throw failure;
}

/** The segments to begin with: from `next` if the playlist reaches it, and else from near a live one's end. */
function startingSegments({ segments, targetSeconds, isLive }: MediaPlaylist, next?: number): readonly Segment[] {
  if (next !== undefined && segments.some(({ sequence }) => sequence === next || sequence === next - 1)) {
    return segments.filter(({ sequence }) => sequence >= next);
  }
  let from = isLive ? segments.length : 0;
  for (let seconds = 0; from > 0 && seconds < LIVE_MARGIN * targetSeconds;) seconds += segments[--from]!.seconds;
  return segments.slice(from);
}

/** `onMissed` is told how many segments left a live playlist before we came to them, as they do in a pause. */
export async function* segmentsOf(
  first: Loaded<MediaPlaylist>,
  progress: Progress,
  signal: AbortSignal,
  onMissed: (count: number) => void,
): AsyncGenerator<PlacedSegment> {
  let { playlist, base } = first;
  let fresh = startingSegments(playlist, progress.nextSequence);
  let loadedAtMs = performance.now();
  let expected: number | undefined;
  for (let waitedMs = 0, failures = 0; ;) {
    for (const segment of fresh) {
      const skipped = segment.sequence - (expected ?? segment.sequence);
      if (skipped > 0) onMissed(skipped);
      progress.nextSequence = expected = segment.sequence + 1;
      yield { ...segment, base, isDiscontinuous: segment.isDiscontinuous || skipped !== 0 };
    }
    if (!playlist.isLive) return;
    if (!first.address) throw malformed('a live HLS playlist cannot be followed through a pipe; give its URL');

    const targetMs = playlist.targetSeconds * 1000;
    const intervalMs = Math.min(Math.max(targetMs / 2, MIN_RELOAD_MS), MAX_RELOAD_MS);
    waitedMs = fresh.length > 0 ? 0 : waitedMs + intervalMs;
    if (waitedMs > Math.max(PATIENCE_MS, LIVE_MARGIN * Math.min(targetMs, 2 * MAX_RELOAD_MS))) {
      throw new AudioError('io', `the live playlist has not grown for ${Math.round(waitedMs / 1000)} seconds`);
    }
    await sleep(Math.max(0, loadedAtMs + intervalMs - performance.now()), undefined, { signal });
    loadedAtMs = performance.now();
    const oldest = playlist.segments[0]?.sequence ?? 0;
    try {
      ({ playlist, base } = await loadMedia(first.address, signal));
      failures = 0;
    } catch (error) {
      if (++failures === MAX_FAILED_RELOADS) throw withSubject('the live playlist', error);
    }
    const { segments } = playlist;
    // A cache may give a playlist that is a little old. One that is older than all we knew is a stream begun anew.
    const hasRestarted = (segments.at(-1)?.sequence ?? oldest) < oldest;
    const next = hasRestarted ? undefined : expected;
    if (next === undefined) fresh = startingSegments(playlist, progress.nextSequence);
    else fresh = segments.filter(({ sequence }) => sequence >= next);
  }
}
