// What the adapter to ffmpeg needs to know of a format. The rows are in the table of containers.

export interface FfmpegFormat {
  /** As messages name it. */
  readonly title: string;
  /** The demuxer's name in ffmpeg. */
  readonly demuxer: string;
  /** It is read from front to back, so a pipe is played as it comes and not copied to a file first. */
  readonly isStream?: boolean;
  /** Its length and its positions are exact to the frame, so it can be sought in, and its losses measured. */
  readonly isExact?: boolean;
  readonly isLossless?: boolean;
  /** It has tags besides the ID3 and APE tags that may surround any file. */
  readonly hasOwnTags?: boolean;
}
