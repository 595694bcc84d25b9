import { FORMATS } from '../../media/formats';
import type { ByteSource } from '../../io/source';
import { findCommentPacket } from './first-packets';
import type { StoredTags } from '../../tags/tags';

export const findTags = (source: ByteSource): Promise<StoredTags[]> =>
  findCommentPacket(source, FORMATS.vorbis.oggMagic, '\x03vorbis', 3);
