// ALAC's "magic cookie": frames a packet 32, version 8, bits 8, three Rice parameters of 8, channels 8, longest run 16,
// largest packet 32, mean bitrate 32 and rate 32. A `chan` box may follow. QuickTime and old CAF files put `frma` and
// `alac` box headers first.

import { malformed, unsupported } from '../../base/errors';
import { layoutOf, maskOf, SPEAKER, type Layout } from '../../pcm/channels';
import { checkClaimedShape } from '../../pcm/format';

export const ALAC_WIDTHS: readonly number[] = [16, 20, 24, 32];
const MAX_ALAC_CHANNELS = 8;

/** Encoders use 4096, and Apple's decoder takes up to 16384. */
const MAX_PACKET_FRAMES = 65536;

const COOKIE_BYTES = 24;
const BOX_HEADER_BYTES = 12;
const CHAN_BYTES = 24;
/** The layout tag which says that a mask of WAV's speaker bits follows. */
const BY_MASK = 0x10000;

export interface RiceParameters {
  /** How quickly the running mean follows the residuals, in 512ths. */
  readonly adaptation: number;
  readonly initialMean: number;
  readonly maxShift: number;
}

export interface Cookie {
  readonly packetFrames: number;
  readonly bits: number;
  readonly rice: RiceParameters;
  readonly layout: Layout;
  readonly rate: number;
}

const { FL, FR, FC, LFE, BL, BR, FLC, FRC, BC, SL, SR } = SPEAKER;

/** By channel count, in the order of a packet. */
// prettier-ignore
const SPEAKERS: readonly (readonly number[])[] = [
  [], [FC], [FL, FR], [FC, FL, FR], [FC, FL, FR, BC], [FC, FL, FR, BL, BR], [FC, FL, FR, BL, BR, LFE],
  [FC, FL, FR, BL, BR, BC, LFE], [FC, FLC, FRC, FL, FR, BL, BR, LFE],
];

const ownLayout = (channels: number): Layout =>
  layoutOf(
    channels,
    SPEAKERS[channels]!.reduce((mask, speaker) => mask | speaker),
  );

/**
 * For each channel of a packet, its place in a frame of `layout`. ALAC has one layout for each count, so a speaker that
 * it lacks takes a channel that is left over.
 */
export function placesFor(layout: Layout): number[] {
  const own = SPEAKERS[layout.channels]!;
  const present = Object.values<number>(SPEAKER).filter((speaker) => maskOf(layout) & speaker);
  const standIns: Record<number, number> = { [BL]: SL, [BR]: SR };
  const matched = own.map((speaker) => present.indexOf(present.includes(speaker) ? speaker : (standIns[speaker] ?? 0)));
  const leftOver = own.map((_, place) => place).filter((place) => !matched.includes(place));
  return matched.map((place) => (place < 0 ? leftOver.shift()! : place));
}

const hasType = (box: Buffer, type: string): boolean => box.toString('latin1', 4, 8) === type;

/** Also takes the body of an MP4's `alac` box, where four bytes of version and flags come first. */
export function parseCookie(bytes: Uint8Array): Cookie {
  let cookie = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (const type of ['frma', 'alac']) if (hasType(cookie, type)) cookie = cookie.subarray(BOX_HEADER_BYTES);
  if (cookie.length >= 4 + COOKIE_BYTES && cookie.readUInt32BE(0) === 0) cookie = cookie.subarray(4);
  if (cookie.length < COOKIE_BYTES) throw malformed("the ALAC track's configuration is cut short");
  const packetFrames = cookie.readUInt32BE(0);
  const [version = 0, bits = 0, adaptation = 0, initialMean = 0, maxShift = 0, channels = 0] = cookie.subarray(4, 10);
  const rate = cookie.readUInt32BE(20);
  checkClaimedShape('ALAC', channels, rate);
  if (version !== 0) throw unsupported(`ALAC version ${version} is not supported`);
  if (!ALAC_WIDTHS.includes(bits)) throw unsupported(`ALAC of ${bits} bits is not supported`);
  if (channels > MAX_ALAC_CHANNELS) throw unsupported(`ALAC of ${channels} channels is not supported`);
  if (packetFrames < 1 || packetFrames > MAX_PACKET_FRAMES) {
    throw malformed(`the ALAC header claims ${packetFrames} frames a packet; the limit is ${MAX_PACKET_FRAMES}`);
  }
  if (maxShift > 24) throw malformed(`the ALAC header claims a Rice limit of ${maxShift}`);
  const chan = cookie.subarray(COOKIE_BYTES);
  const hasMask = chan.length >= CHAN_BYTES && hasType(chan, 'chan') && chan.readUInt32BE(12) === BY_MASK;
  const layout = hasMask ? layoutOf(channels, chan.readUInt32BE(16)) : ownLayout(channels);
  return { packetFrames, bits, rice: { adaptation, initialMean, maxShift }, layout, rate };
}

/** Room for a packet whose samples are all stored as they are, with the headers of its elements. */
export const maxPacketBytes = ({ packetFrames, bits, layout }: Cookie): number =>
  Math.ceil((packetFrames * bits) / 8 + 8) * layout.channels;

/** With no box header. A layout that is not ALAC's own is stated after it, where other decoders ignore it. */
export function buildCookie(cookie: Cookie): Uint8Array {
  const { packetFrames, bits, rice, layout, rate } = cookie;
  const LONGEST_RUN = 255;
  const bytes = Buffer.alloc(COOKIE_BYTES + CHAN_BYTES);
  bytes.writeUInt32BE(packetFrames, 0);
  bytes.set([bits, rice.adaptation, rice.initialMean, rice.maxShift, layout.channels, 0, LONGEST_RUN], 5);
  bytes.writeUInt32BE(maxPacketBytes(cookie), 12);
  bytes.writeUInt32BE(rate, 20);
  if (maskOf(layout) === maskOf(ownLayout(layout.channels))) return bytes.subarray(0, COOKIE_BYTES);
  bytes.writeUInt32BE(CHAN_BYTES, COOKIE_BYTES);
  bytes.write('chan', COOKIE_BYTES + 4, 'latin1');
  bytes.writeUInt32BE(BY_MASK, COOKIE_BYTES + 12);
  bytes.writeUInt32BE(maskOf(layout), COOKIE_BYTES + 16);
  return bytes;
}
