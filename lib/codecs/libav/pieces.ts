// The codecs whose packets hold any number of pieces of one length: AMR's speech frames, and TrueHD's access units.

export type PiecewiseCodec = 'amrNb' | 'amrWb' | 'truehd';

interface Piece {
  readonly bytes: Uint8Array;
  readonly frames: number;
  /** A pause in speech, for which libavcodec gives nothing. */
  readonly isSilent: boolean;
}

/** The sizes of AMR's kinds of frame, with their header byte. Those of speech come first, and any others take one byte. */
const AMR_BYTES = {
  amrNb: [13, 14, 16, 18, 20, 21, 27, 32, 6],
  amrWb: [18, 24, 33, 37, 41, 47, 51, 59, 61, 6],
};
const AMR_PAUSE_BYTES = 6;
const AMR_FRAMES_PER_SECOND = 50;

export const amrFrameBytes = (codec: keyof typeof AMR_BYTES, header: number): number =>
  AMR_BYTES[codec][(header >> 3) & 15] ?? 1;

export function* piecesOf(codec: PiecewiseCodec, packet: Uint8Array, rate: number): Generator<Piece> {
  const isAmr = codec !== 'truehd';
  // An access unit has 40 frames at 44.1 and 48 kHz, and more in step with a multiple of those.
  const frames = isAmr ? rate / AMR_FRAMES_PER_SECOND : 40 * Math.round(rate / 46000);
  for (let at = 0; at < packet.length;) {
    // An access unit begins with 4 bits of parity, and its size in words.
    const size = isAmr
      ? amrFrameBytes(codec, packet[at]!)
      : 2 * (((packet[at]! & 15) << 8) | (packet[at + 1] ?? 0)) || packet.length;
    yield { bytes: packet.subarray(at, (at += size)), frames, isSilent: isAmr && size <= AMR_PAUSE_BYTES };
  }
}
