import { FORMATS } from '../../media/formats';
import type { ByteSource } from '../../io/source';
import { findCommentPacket } from './first-packets';
import type { StoredTags } from '../../tags/tags';
import { withReplayGains } from '../../tags/opus-gains';

export async function findTags(source: ByteSource): Promise<StoredTags[]> {
  const found = await findCommentPacket(source, FORMATS.opus.oggMagic, 'OpusTags', 2);
  return found.map((tags) => ({ ...tags, fields: withReplayGains(tags.fields) }));
}
