// Rows of parsers.ts for what comes from the network in a room: RTP with its parity, and Snapcast's messages.

import { createHash } from 'node:crypto';
import { rtpBytes } from '../../dist/lib/net/rtp';
import { ParityEncoder } from '../../dist/lib/net/rtp-parity';
import { MAX_BODY_BYTES, messageBytes, MessageReader } from '../../dist/lib/net/snapcast';
import { Follower } from '../../dist/lib/play/live/follower';
import { RtpStream } from '../../dist/lib/play/live/rtp-stream';
import { SnapStream } from '../../dist/lib/play/live/snap-stream';
import { Timeline } from '../../dist/lib/play/live/timeline';
import { cat, ffmpeg, flac, garbage, music } from '../decode/inputs';

/** A digest of the first second of sound. */
function played(timeline) {
  const follower = new Follower(timeline, 1);
  follower.aim(0);
  return createHash('md5').update(follower.take(44100)).digest('hex');
}

/** Each datagram follows a byte that tells parity from media, and a byte of size. One packet in seven is left out. */
function datagrams() {
  const parity = new ParityEncoder();
  const packets = Array.from({ length: 30 }, (_, at) =>
    rtpBytes({ payloadType: 10, sequence: at, timestamp: 4 * at, source: 0 }, garbage(16)),
  );
  const framed = (kind, bytes) => cat(Buffer.of(kind, bytes.length), bytes);
  return cat(
    ...packets.flatMap((packet, at) => [
      ...(at % 7 === 3 ? [] : [framed(0, packet)]),
      ...parity.add(packet).map(({ bytes }) => framed(1, bytes)),
    ]),
  );
}

async function readRtp(source) {
  const timeline = new Timeline(() => undefined);
  const stream = new RtpStream(timeline, { latencyMs: 500, slackMs: 400, warn: () => undefined });
  for (let atMs = 0; await source.fill(2); atMs += 10) {
    const [kind, size] = await source.take(2);
    const bytes = Buffer.from(await source.take(size));
    if (kind & 1) stream.addParity(bytes);
    else stream.addMedia(bytes, atMs);
  }
  return played(timeline);
}

function session(codec, header, ...payloads) {
  const bodies = [
    { kind: 'hello', id: 'den', hostName: 'pi' },
    { kind: 'settings', volume: 100, muted: false, latency: 0, bufferMs: 500 },
    { kind: 'codec', codec, header },
    { kind: 'time', transitMs: 1 },
    ...payloads.map((payload, index) => ({ kind: 'chunk', timeMs: 20 * index, payload })),
  ];
  return cat(...bodies.map((body) => messageBytes(body, 0)));
}

async function readSnapcast(source) {
  const timeline = new Timeline(() => undefined);
  const stream = new SnapStream(timeline, {});
  const reader = new MessageReader(MAX_BODY_BYTES.fromServer);
  try {
    for await (const bytes of source.chunks()) for (const message of reader.read(bytes)) await stream.take(message, 0);
  } finally {
    stream.close();
  }
  return played(timeline);
}

/** A file's headers are the codec's header, and the rest of it one chunk. */
const cutAt = (codec, file, at) => session(codec, file.subarray(0, at), file.subarray(at));

function flacSession() {
  const file = flac(music(600), '-b 256 --no-padding --no-seektable');
  return cutAt('flac', file, file.indexOf(Buffer.of(0xff, 0xf8), 42));
}

function vorbisSession() {
  const file = ffmpeg(music(3000), '-c:a libvorbis -fflags +bitexact -f ogg');
  return cutAt('ogg', file, file.lastIndexOf('OggS'));
}

const OPUS_HEADER = Buffer.from('5355504f80bb000010000200', 'hex');
const opusPacket = () => cat(Buffer.of(0xfc), garbage(80));

export const ROOM_PARSERS = {
  'RTP with parity': [datagrams, readRtp],
  'Snapcast PCM': [() => session('pcm', music(0).wav.subarray(0, 44), garbage(40), garbage(40)), readSnapcast],
  'Snapcast FLAC': [flacSession, readSnapcast],
  'Snapcast Vorbis': [vorbisSession, readSnapcast],
  'Snapcast Opus': [() => session('opus', OPUS_HEADER, opusPacket(), opusPacket()), readSnapcast],
};
