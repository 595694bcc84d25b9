import { FORMATS } from '../formats';
import type { ByteSource } from '../io/source';
import { findCommentPacket } from '../ogg/first-packets';
import type { StoredTags } from '../tags/tags';
import { withReplayGains } from './gains';

export async function findTags(source: ByteSource): Promise<StoredTags[]> {
  const found = await findCommentPacket(source, FORMATS.opus.oggMagic, 'OpusTags', 2);
  return found.map((tags) => ({ ...tags, fields: withReplayGains(tags.fields) }));
}
