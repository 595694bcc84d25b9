// Puts RTP packets on a timeline: in order, mended by parity, and timed by when they arrive.

import { FRAME_BYTES, framesToMs, msToFrames } from '../../mix/devices/device';
import { DYNAMIC_TYPES, L16, parseRtp, unwrapped, type RtpPacket } from '../../net/rtp';
import { ParityDecoder } from '../../net/rtp-parity';
import type { Timeline } from './timeline';

/** RFC 3550's bound on a gap in the sequence of one stream. */
const MAX_DROPOUT = 3000;

/** A packet that is earlier than this by its timestamp is not of the same stream. */
const MAX_EARLY_MS = 10_000;

/** A sender that has been quiet for this long gives way to another, which must have sent more than one packet. */
const QUIET_MS = 250;
const MAX_HELD_OF_ANOTHER = 200;

/** The quickest packet of the last few seconds shows the sender's clock, since a network only ever delays. */
const CLOCK_SECONDS = 4;

/** How long a sender may take over the burst that fills its own buffer. */
const BURST_MS = 1000;

export interface RtpStreamOptions {
  /** From a packet's arrival until it is heard. */
  readonly latencyMs: number;
  /** The part of that which the output does not need. */
  readonly slackMs: number;
  /** A payload type to take for 16-bit stereo at 44.1 kHz, besides the standard's. */
  readonly payloadType?: number;
  readonly warn: (message: string) => void;
}

interface Arrival {
  readonly packet: RtpPacket;
  readonly atMs: number;
}

/** One sender's unbroken run of sequence numbers and timestamps. */
class Sender {
  readonly parity: ParityDecoder;
  /** Of its latest packet, unwrapped. */
  sequence: number;
  timestamp: number;
  heardMs: number;
  /** The least of each second. A transit is a packet's time of arrival less its timestamp. */
  private transits: { second: number; ms: number }[] = [];
  private readonly firstTransitMs: number;
  /** How much quicker the end of its opening burst came than the start. */
  burstMs = 0;

  constructor(readonly first: Arrival) {
    this.parity = new ParityDecoder(first.packet);
    ({ sequence: this.sequence, timestamp: this.timestamp } = first.packet);
    this.heardMs = first.atMs;
    this.firstTransitMs = this.transitOf(first);
    this.note(first);
  }

  get transitMs(): number {
    return Math.min(...this.transits.map(({ ms }) => ms));
  }

  /** Whether a packet carries on this run. A new one that comes over `lateMs` late shows that the sender stood still. */
  owns(arrival: Arrival, lateMs: number): boolean {
    const { source, sequence } = arrival.packet;
    const ahead = unwrapped(sequence, this.sequence, 16) - this.sequence;
    const delayMs = this.transitOf(arrival) - this.transitMs;
    const isInTime = Math.abs(delayMs) <= MAX_EARLY_MS && (ahead <= 0 || delayMs <= lateMs);
    return source === this.first.packet.source && Math.abs(ahead) <= MAX_DROPOUT && isInTime;
  }

  /** Takes the measure of a packet that it owns. */
  note(arrival: Arrival): void {
    const sequence = unwrapped(arrival.packet.sequence, this.sequence, 16);
    if (sequence < this.sequence) return;
    this.sequence = sequence;
    this.timestamp = unwrapped(arrival.packet.timestamp, this.timestamp, 32);
    this.heardMs = arrival.atMs;
    const [second, ms] = [Math.floor(arrival.atMs / 1000), this.transitOf(arrival)];
    const latest = this.transits.at(-1);
    if (latest?.second === second) latest.ms = Math.min(latest.ms, ms);
    else this.transits = [...this.transits.filter((each) => second - each.second <= CLOCK_SECONDS), { second, ms }];
    if (arrival.atMs - this.first.atMs < BURST_MS) this.burstMs = this.firstTransitMs - this.transitMs;
  }

  private transitOf({ packet, atMs }: Arrival): number {
    return atMs - framesToMs(unwrapped(packet.timestamp, this.timestamp, 32));
  }
}

/** Takes the datagrams of any number of senders, and plays one at a time. What is not RTP is dropped. */
export class RtpStream {
  /** With what makes its sequence numbers the timeline's serials, and its timestamps the timeline's positions. */
  private playing: { sender: Sender; serialOffset: number; positionOffset: number } | undefined;
  private another: { sender: Sender; arrivals: Arrival[] } | undefined;
  private readonly told = new Set<string>();

  constructor(
    private readonly timeline: Timeline,
    private readonly options: RtpStreamOptions,
  ) {}

  addMedia(bytes: Buffer, atMs: number): void {
    const packet = parseRtp(bytes);
    if (!packet || !this.isPlayable(packet)) return;
    const arrival = { packet, atMs };
    if (!this.playing) this.begin(new Sender(arrival), [arrival]);
    else if (this.playing.sender.owns(arrival, this.options.latencyMs)) this.play(arrival);
    else this.holdBack(arrival, this.playing.sender);
  }

  addParity(bytes: Buffer): void {
    for (const packet of this.playing?.sender.parity.addParity(bytes) ?? []) this.place(packet);
  }

  private isPlayable({ payloadType, payload }: RtpPacket): boolean {
    if (payloadType === L16.stereo || payloadType === this.options.payloadType)
      return payload.length % FRAME_BYTES === 0;
    if (payloadType === L16.mono) return payload.length % 2 === 0;
    const cure =
      payloadType < DYNAMIC_TYPES[0]
        ? `only ${L16.stereo} and ${L16.mono} are played`
        : `if that is 16-bit stereo at 44.1 kHz, add ?pt=${payloadType}`;
    this.warnOnce('type', `packets of payload type ${payloadType} are dropped; ${cure}`);
    return false;
  }

  private warnOnce(topic: string, message: string): void {
    if (!this.told.has(topic)) this.options.warn(message);
    this.told.add(topic);
  }

  private holdBack(arrival: Arrival, playing: Sender): void {
    if (!this.another?.sender.owns(arrival, this.options.latencyMs)) {
      this.another = { sender: new Sender(arrival), arrivals: [] };
    }
    const { sender, arrivals } = this.another;
    sender.note(arrival);
    if (arrivals.push(arrival) > 1 && arrival.atMs - playing.heardMs >= QUIET_MS) return this.begin(sender, arrivals);
    if (arrivals.length <= MAX_HELD_OF_ANOTHER) return;
    this.another = undefined;
    this.warnOnce('senders', 'two senders use this port; the later one is heard only once the other stops');
  }

  /** The origin stays where it is, so that the end of the last sender's sound is heard at its time. */
  private begin(sender: Sender, arrivals: readonly Arrival[]): void {
    const last = this.playing;
    const serialOffset =
      (last ? last.sender.sequence + last.serialOffset + MAX_DROPOUT : 0) - sender.first.packet.sequence;
    const positionOffset = msToFrames(this.originOf(sender) - this.timeline.originMs);
    this.playing = { sender, serialOffset, positionOffset };
    this.another = undefined;
    for (const arrival of arrivals) this.play(arrival);
  }

  /** When its timestamp 0 is to be heard. The start of a long burst would be too late if only its end counted. */
  private originOf({ transitMs, burstMs }: Sender): number {
    return transitMs + this.options.latencyMs + Math.max(0, burstMs - this.options.slackMs / 2);
  }

  private play(arrival: Arrival): void {
    const { sender, positionOffset } = this.playing!;
    sender.note(arrival);
    this.timeline.originMs = this.originOf(sender) - framesToMs(positionOffset);
    for (const packet of sender.parity.addMedia(arrival.packet)) this.place(packet);
  }

  private place(packet: RtpPacket): void {
    const { sender, serialOffset, positionOffset } = this.playing!;
    const timestamp = unwrapped(packet.timestamp, sender.timestamp, 32);
    // Damaged parity may rebuild anything.
    if (!this.isPlayable(packet) || framesToMs(Math.abs(timestamp - sender.timestamp)) > MAX_EARLY_MS) return;
    const samples = new Int16Array(new Uint8Array(packet.payload).buffer);
    Buffer.from(samples.buffer).swap16();
    const isMono = packet.payloadType === L16.mono && packet.payloadType !== this.options.payloadType;
    const stereo = isMono ? Int16Array.from({ length: 2 * samples.length }, (_, at) => samples[at >> 1]!) : samples;
    const serial = unwrapped(packet.sequence, sender.sequence, 16) + serialOffset;
    this.timeline.add(serial, timestamp + positionOffset, new Uint8Array(stereo.buffer));
  }
}
