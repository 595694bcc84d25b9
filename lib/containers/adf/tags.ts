import type { ByteSource } from '../../io/source';
import { surroundingTags } from '../../tags/surrounding';
import type { ReadTagsOptions, StoredTags } from '../../tags/tags';
import { decrypted } from './demux';

export const findTags = (source: ByteSource, options: ReadTagsOptions): Promise<StoredTags[]> =>
  surroundingTags(decrypted(source), options);
