import type { ByteSource } from '../../io/source';
import { surroundingTags } from '../../tags/surrounding';
import type { StoredTags } from '../../tags/tags';
import { decrypted } from './decode';

export const findTags = (source: ByteSource): Promise<StoredTags[]> => surroundingTags(decrypted(source));
