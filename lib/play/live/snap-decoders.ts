// Decodes the chunks of a Snapcast server, in each of the codecs that snapserver has.

import { malformed, unsupported } from '../../base/errors';
import { escapeControls } from '../../base/text';
import { crc16 } from '../../codecs/flac/crc';
import { parseFrameHeader } from '../../codecs/flac/header';
import { BLOCK_HEADER_BYTES, MARKER, parseStreamInfo, STREAMINFO_BYTES } from '../../codecs/flac/metadata';
import { FAMILY, OPUS_RATE, opusHeadPacket, plainLayout } from '../../codecs/opus/head';
import { FULL_SEGMENT, parsePage } from '../../containers/ogg/page';
import { openCodec, type Runtime } from '../../engine/backend';
import { onePacket, PacketBuffer } from '../../engine/codec';
import { feedPiece } from '../../engine/run';
import { CODECS } from '../../media/codecs';
import { checkClaimedShape, DEFAULT_FORMAT, frameBytes, signed, type PcmFormat } from '../../pcm/format';
import { NOTHING_APPENDED } from '../../stream/context';
import { DamageReport } from '../../stream/damage';
import type { CodecParameters, PacketDecoder } from '../../stream/track';

/** A few bytes could otherwise stand for minutes of silence. */
const MAX_CHUNK_SECONDS = 10;
const MAX_CHUNK_BYTES = 16 * 1024 * 1024;

export interface ChunkDecoder {
  readonly format: PcmFormat;
  /** The result is valid until the next call. */
  decode(payload: Buffer): Uint8Array;
  close(): void;
}

const badHeader = (codec: string): Error => malformed(`the server's ${codec} header is not valid`);
const damagedChunk = (): Error => malformed('a chunk from the server is damaged');

/** The header is that of a plain WAV file. Samples of 24 bits lie at the low end of four bytes. */
function pcmDecoder(header: Buffer): ChunkDecoder {
  if (header.length < 36 || header.toString('latin1', 8, 16) !== 'WAVEfmt ') throw badHeader('PCM');
  const [channels, rate, bits] = [header.readUInt16LE(22), header.readUInt32LE(24), header.readUInt16LE(34)];
  checkClaimedShape('PCM', channels, rate);
  if (![8, 16, 24, 32].includes(bits)) throw unsupported(`the server's samples have ${bits} bits`);
  const format = { ...signed(bits === 24 ? 32 : bits), channels, rate };
  return {
    format,
    decode(payload) {
      if (payload.length % frameBytes(format) !== 0) throw damagedChunk();
      if (bits === 24)
        for (let at = 0; at < payload.length; at += 4) payload.writeInt32LE(payload.readInt32LE(at) << 8, at);
      return payload;
    },
    close: () => undefined,
  };
}

async function packetDecoder(
  parameters: Pick<CodecParameters, 'codec' | 'setup'>,
  split: (payload: Buffer) => Iterable<Buffer>,
  runtime: Runtime,
): Promise<ChunkDecoder> {
  const track = (await CODECS[parameters.codec].load!()).openTrack({ ...parameters, rate: 0, channels: 0 });
  const context = { runtime, damage: new DamageReport(), ...NOTHING_APPENDED };
  const { format, job } = (await track.decoder(DEFAULT_FORMAT, context)) as PacketDecoder;
  const codec = await openCodec(job);
  const out = new PacketBuffer();
  return {
    format,
    decode(payload) {
      out.clear();
      for (const packet of split(payload)) {
        if (track.framesIn(packet) === undefined) throw damagedChunk();
        feedPiece(codec, onePacket(packet), false, out);
        if (out.length > MAX_CHUNK_BYTES) throw malformed('a chunk from the server is too long');
      }
      return out.bytes;
    },
    close: () => codec.close(),
  };
}

function flacDecoder(header: Buffer, runtime: Runtime): Promise<ChunkDecoder> {
  const body = header.subarray(MARKER.length + BLOCK_HEADER_BYTES).subarray(0, STREAMINFO_BYTES);
  if (header.indexOf(MARKER) !== 0 || body.length < STREAMINFO_BYTES) throw badHeader('FLAC');
  const info = parseStreamInfo(body);
  /** A frame ends where its CRC holds and another frame, or the end of the chunk, follows. */
  function* frames(payload: Buffer): Generator<Buffer> {
    for (let start = 0, at = 0, crc = 0; at < payload.length;) {
      const found = payload.indexOf(0xff, at + 1);
      crc = crc16(payload, at, (at = found < 0 ? payload.length : found), crc);
      if (crc === 0 && (found < 0 || parseFrameHeader(payload, at, info))) yield payload.subarray(start, (start = at));
      else if (found < 0) throw damagedChunk();
    }
  }
  return packetDecoder({ codec: 'flac', setup: [body] }, frames, runtime);
}

/** The header is a mark, the rate, the width and the channels. A chunk is one packet. */
function opusDecoder(header: Buffer, runtime: Runtime): Promise<ChunkDecoder> {
  const channels = header.length >= 12 ? header.readUInt16LE(10) : 0;
  if (channels !== 1 && channels !== 2) throw badHeader('Opus');
  const head = opusHeadPacket({
    ...plainLayout(channels),
    family: FAMILY.stereo,
    preSkip: 0,
    inputRate: OPUS_RATE,
    gainDb: 0,
  });
  return packetDecoder({ codec: 'opus', setup: [head] }, (payload) => [payload], runtime);
}

/** The header and each chunk are whole Ogg pages, and end with the end of a packet. */
function* oggPackets(bytes: Buffer): Generator<Buffer> {
  let parts: Buffer[] = [];
  for (let at = 0; at < bytes.length;) {
    const page = parsePage(bytes, at);
    if (typeof page !== 'object' || !page.crcHolds) throw damagedChunk();
    let offset = 0;
    for (const size of page.segments) {
      parts.push(page.body.subarray(offset, (offset += size)));
      if (size === FULL_SEGMENT) continue;
      yield Buffer.concat(parts);
      parts = [];
    }
    at += page.sizeInBytes;
  }
}

function vorbisDecoder(header: Buffer, runtime: Runtime): Promise<ChunkDecoder> {
  const [identification, , setup] = oggPackets(header);
  if (!identification || !setup) throw badHeader('Vorbis');
  return packetDecoder({ codec: 'vorbis', setup: [identification, setup] }, oggPackets, runtime);
}

const DECODERS = new Map<string, (header: Buffer, runtime: Runtime) => ChunkDecoder | Promise<ChunkDecoder>>([
  ['flac', flacDecoder],
  ['pcm', pcmDecoder],
  ['opus', opusDecoder],
  ['ogg', vorbisDecoder],
]);

export async function openChunkDecoder(codec: string, header: Buffer, runtime: Runtime): Promise<ChunkDecoder> {
  const open = DECODERS.get(codec);
  if (!open)
    throw unsupported(
      `the server's codec is '${escapeControls(codec.slice(0, 40))}', and not ${[...DECODERS.keys()].join(', ')}`,
    );
  const decoder = await open(header, runtime);
  const maxBytes = MAX_CHUNK_SECONDS * decoder.format.rate * frameBytes(decoder.format);
  return {
    ...decoder,
    decode(payload) {
      const bytes = decoder.decode(payload);
      if (bytes.length > maxBytes) throw malformed('a chunk from the server is too long');
      return bytes;
    },
  };
}
