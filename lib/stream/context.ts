// What a demuxer is given besides its bytes.

import { malformed } from '../base/errors';
import type { Runtime } from '../engine/backend';
import type { DamageReport } from './damage';
import type { CodecId } from './codec-id';

/** What a user may say about how a file is read. */
export interface ReadOptions {
  /** Which of several audio tracks to read, from 1. */
  readonly track?: number;
  /** Decode MPEG frames whose CRC is wrong. */
  readonly ignoreCrc?: boolean;
  /** Read PCM on past the length that its header states. */
  readonly ignoreLength?: boolean;
  /** The audio is only measured, so a quicker decoder may serve whose last bits differ from the reference's. */
  readonly isApproximate?: boolean;
  /** Hears of a choice that was made for the user, and that is no failure. */
  readonly warn?: (message: string) => void;
  /** Hears of what is ordinary in a broadcast, and so no fault, but shows that a file has lost audio. */
  readonly onLoss?: (message: string) => void;
  readonly debug?: (line: string) => void;
}

export interface DemuxContext extends ReadOptions {
  readonly runtime: Runtime;
  /** Takes the faults that reading can go on after. */
  readonly damage: DamageReport;
  /**
   * For a demuxer that would pass over what it does not know, to call where a packet, page or chunk has ended.
   * Consumes any tags there. True means that another file follows, and the demuxer must end and leave it unread.
   */
  readonly skipToAppended: () => Promise<boolean>;
  /** Whether a file of any format begins this many bytes ahead of the source. Nothing is consumed. */
  readonly startsFile: (at: number) => Promise<boolean>;
  /** Whether the tool is made for this codec, whose tracks it then chooses first. */
  readonly prefers?: (codec: CodecId) => boolean;
}

const never = (): Promise<boolean> => Promise.resolve(false);

/**
 * Turns off the search for appended files, for a stream inside a container, which alone knows where the stream ends.
 */
export const NOTHING_APPENDED = { skipToAppended: never, startsFile: never };

interface Candidate {
  /** Undefined for a codec that we do not know. */
  readonly codec: CodecId | undefined;
  /** The file marks it as one to play unless asked otherwise. */
  readonly isDefault?: boolean;
}

/** Picks one of a file's audio tracks, of which there is at least one, and says so if that leaves others out. */
export function chooseTrack<Each extends Candidate>(tracks: readonly Each[], context: DemuxContext): Each {
  if (context.track !== undefined) {
    checkTrackNumber(context.track, tracks.length);
    return tracks[context.track - 1]!;
  }
  const rank = ({ codec, isDefault }: Each): number =>
    (codec ? (context.prefers?.(codec) ? 4 : 2) : 0) + (isDefault ? 1 : 0);
  const chosen = tracks.reduce((best, track) => (rank(track) > rank(best) ? track : best));
  if (tracks.length > 1) {
    context.warn?.(`reading audio track ${tracks.indexOf(chosen) + 1} of ${tracks.length}; --track picks another`);
  }
  return chosen;
}

export function checkTrackNumber(track: number, count: number): void {
  if (track > count) throw malformed(`there is no audio track ${track}: the file has ${count}`);
}
