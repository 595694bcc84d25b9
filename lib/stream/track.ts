// Where containers and codecs meet. A container gives a track's parameters and its packets, and knows nothing of samples.
// A codec says how long a packet lasts and decodes it, and knows no container.

import type { BackendTable } from '../engine/backend';
import type { Job, Packets } from '../engine/codec';
import type { ByteSource } from '../io/source';
import type { Encoding, PcmFormat } from '../pcm/format';
import type { CodecId } from './codec-id';
import type { DemuxContext } from './context';

export type { CodecId };

/** What a container says of a track. A number that it does not state is 0 or absent; the codec's own headers overrule it. */
export interface CodecParameters {
  readonly codec: CodecId;
  readonly rate: number;
  readonly channels: number;
  /** WAV's speaker bits. */
  readonly channelMask?: number;
  /** For PCM that is stored in another order than WAV's: the place that each channel has there. */
  readonly channelPlaces?: readonly number[];
  /** The bits that are in use in a sample of PCM, or those of one code of ADPCM. */
  readonly bits?: number;
  /** The size of a frame of PCM, or of a block of a codec whose blocks all have one size. */
  readonly blockBytes?: number;
  /** For PCM. Samples that are narrower than their slots lie at the high end, unless `isLowAligned`. */
  readonly samples?: { readonly encoding: Encoding; readonly bigEndian: boolean; readonly isLowAligned?: boolean };
  /** The codec's headers: Vorbis's identification and setup, OpusHead, STREAMINFO, AudioSpecificConfig, ALAC's cookie. */
  readonly setup?: readonly Buffer[];
  /** The container has checked the CRC that the codec puts in each packet, as one must that finds packets by it. */
  readonly isChecked?: boolean;
  /** For a codec whose format shows only in its packets. Absent if the track is empty, or is a run of fixed-size blocks. */
  readonly firstPacket?: Buffer;
  /** The next few packets, for a codec that needs more than the first. With it, they are at most `LEADING_PACKETS`. */
  readonly laterPackets?: readonly Buffer[];
}

export const LEADING_PACKETS = 8;

/** Packets that follow one another. Positions are in frames; those under 0 are the encoder's delay. */
export interface PacketBatch extends Packets {
  /** The length of each packet. */
  readonly frames: readonly number[];
  /** Where the first packet begins. */
  readonly position: number;
  /** Where the audio ends, or Infinity while that is not known. A later batch may withdraw it. */
  readonly end: number;
  /** Packets were lost just before these: this much silence takes their place, and the codec starts afresh. */
  readonly lostFrames?: number;
  /** The codec must not be fed what follows together with these, and what follows begins at `end` at the latest. */
  readonly endsRun?: boolean;
}

export interface Track {
  readonly parameters: CodecParameters;
  /** In place of the table's, where whatever reads the container decodes it too. */
  readonly codec?: TrackCodec;
  /**
   * Called at most once. A batch holds what could be had without waiting for input, and is valid until the next is
   * asked for. Packets that end at or before `from` may be left out. A fault is reported only after the packets before
   * it were given, so that a reader who stops early hears of none beyond its end. The reader will stop at `to`.
   */
  packets(clock: PacketClock, from: number, to?: number): AsyncIterable<PacketBatch>;
  /** In place of `packets`, on a file: the length in frames, if headers or an index state it. */
  statedFrames?(clock: PacketClock): number | undefined | Promise<number | undefined>;
  /** The codec needs the last packets of the track before, as where an MP3 goes from mono to stereo. */
  readonly continuesLast?: boolean;
  /** The file has moving pictures too. */
  readonly hasVideo?: boolean;
  /** A seek must decode all that it skips. */
  readonly cannotSkip?: boolean;
  /** Where it begins in its file, for messages. */
  readonly startSeconds?: number;
  /** Is shown the audio, if all of it is decoded, for a container that holds a checksum of that. */
  readonly onAudio?: (data: Uint8Array) => void;
}

/** A track as far as headers describe it. */
export type StatedTrack = Pick<Track, 'parameters' | 'codec' | 'statedFrames' | 'hasVideo'>;

/** The exports of a container's module for reading. */
export interface Demuxer {
  /**
   * Gives the tracks that play one after another: one, or more for a chain or where the format changes. The next is
   * asked for once the last one's packets have ended. If a track cannot be decoded, the failure is thrown at its
   * `yield`, so a container that can go on without it may catch that.
   */
  readonly demux: (source: ByteSource, context: DemuxContext) => AsyncGenerator<Track, void>;
  /** A shorter way to the first track and its length, where `demux` would read more. It consumes nothing. */
  readonly describeTrack?: (source: ByteSource) => Promise<StatedTrack | undefined>;
}

/** What a container needs from a codec in order to put packets in time. */
export interface PacketClock {
  /** The track's own. That of a lossy codec counts as 16 bits wide. */
  readonly format: PcmFormat;
  /** The frames that a packet adds, asked once for each in turn; undefined for one that the codec must not see. */
  framesIn(packet: Uint8Array): number | undefined;
  /** Forgets the packet before, as a fresh codec would. */
  restart?(): void;
  /** The length of every packet, where the codec fixes it. */
  readonly packetFrames?: number;
  /** For a codec that is stored as a plain run of bytes: what to cut them into. The last may be shorter. */
  readonly block?: { readonly sizeInBytes: number; readonly frames: number };
  /** The delay that the codec's own header states, as Opus's pre-skip. */
  readonly delay?: number;
}

/** Decodes by a back end, in runs that any thread may take. */
export interface PacketDecoder {
  /** The format that the job gives. */
  readonly format: PcmFormat;
  readonly job: Job;
  /** How much a fresh codec must be fed, and its output dropped, before it decodes as if it had been fed everything. */
  readonly preRollFrames: number;
  /** The same as a count of the last packets, for a codec that can tell it more closely from their sizes. */
  preRollPackets?(sizes: readonly number[]): number;
  /** For a codec whose state never quite settles: it is started afresh only by a seek or a loss. */
  readonly isOneRun?: boolean;
  /** For a codec whose state settles over some kinds of packet only: a run goes on until its pre-roll is all of those. */
  settlesOver?(packet: Uint8Array): boolean;
  /** For a codec that is exact only if it is fed everything: a seek of up to so many frames decodes all that it skips. */
  readonly unskippedFrames?: number;
  /** Adjusts the track's length. */
  endFor?(frames: number): number;
  /** Words the fault of a packet that gave no audio, or gives undefined where that is no fault. */
  badPacketMessage?(time: string): string | undefined;
}

/** Decodes on the spot, for PCM and the like, where that costs less than handing the work to a thread. */
export interface Unpacker {
  readonly format: PcmFormat;
  /** Takes whole blocks, or a last partial one, and may change them. The result lasts until the next call. */
  unpack(blocks: Buffer, position: number): Uint8Array;
}

export interface TrackCodec extends PacketClock {
  /** Where the track is of a variant with a name of its own, such as HE-AAC. */
  readonly name?: string;
  /** `output` is what the audio will be converted to. This, and nothing sooner, fails for want of a back end. */
  decoder(output: PcmFormat, context: DemuxContext): PacketDecoder | Unpacker | Promise<PacketDecoder>;
}

/** The exports of a codec's module for reading. */
export interface CodecModule {
  readonly openTrack: (parameters: CodecParameters) => TrackCodec;
  /** What `--version` reports on. */
  readonly backends?: readonly BackendTable<never>[];
}
