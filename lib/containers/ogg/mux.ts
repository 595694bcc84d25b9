// Writes Vorbis or Opus as one link of Ogg.

import { createHash } from 'node:crypto';
import { opusHeadPacket, parseOpusHead } from '../../codecs/opus/head';
import { headerPrefix, PACKET_TYPE } from '../../codecs/vorbis/headers';
import type { EncodedTrack, Muxer } from '../../stream/muxer';
import { withR128Gains } from '../../tags/opus-gains';
import type { Tags } from '../../tags/tags';
import { commentParts } from '../../tags/vorbis-comment';
import { PageWriter } from './writer';

/** The second holds the tags. */
function headerPackets({ parameters: { codec, setup = [] }, delay }: EncodedTrack, tags: Tags): Buffer[] {
  if (codec === 'vorbis') {
    return setup.toSpliced(
      1,
      0,
      Buffer.concat([headerPrefix(PACKET_TYPE.comment), ...commentParts(tags), Buffer.of(1)]),
    );
  }
  const comment = commentParts({ ...tags, fields: withR128Gains(tags.fields) });
  const head = opusHeadPacket({ ...parseOpusHead(setup[0]!), preSkip: delay });
  return [head, Buffer.concat([Buffer.from('OpusTags'), ...comment])];
}

/** The same input gives the same bytes, while tracks that are chained mostly differ, as the format asks. */
function serialNumber(comment: Buffer, fingerprint: Uint8Array = Buffer.alloc(0)): number {
  // Some readers keep it in a signed integer, and take -1 for none.
  return createHash('sha256').update(comment).update(fingerprint).digest().readUInt32LE(0) >>> 1;
}

export const oggMuxer: Muxer = async function* (track, { tags }) {
  const { codec, rate } = track.parameters;
  const headers = headerPackets(track, tags);
  const writer = new PageWriter(serialNumber(headers[1]!, track.fingerprint), rate);
  writer.addHeaders(headers);
  // Opus counts its delay in the positions. Vorbis states one by a first page, of two packets, whose position falls short.
  const origin = codec === 'opus' ? track.delay : 0;
  const firstPageEnd = track.delay > origin ? 2 : -1;
  let [count, length] = [0, 0];
  for await (const { data, sizes, frames, position, end } of track.batches) {
    length = end;
    for (let index = 0, at = 0, after = position; index < sizes.length; index++) {
      after += frames[index]!;
      const granule = codec === 'opus' ? origin + after : Math.max(0, Math.min(after, end));
      writer.add(data.subarray(at, (at += sizes[index]!)), granule, count++ === firstPageEnd);
    }
    yield writer.take();
  }
  writer.finish(origin + length);
  yield writer.take();
  return undefined;
};
