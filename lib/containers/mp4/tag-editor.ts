// Changes the tags and chapters in `moov`.

import { forMainTag, freshTags, isStale, withFresh, type TagEdit } from '../../tags/edit';
import { bytesIn, type Region } from '../../tags/region';
import { NO_TAGS, usualName, type Field } from '../../tags/tags';
import { box, findBox, type Box } from './boxes';
import { chapterListBoxes } from './chapters';
import { COUNT_ITEMS, COVER } from './item-names';
import { childrenOf, insideMeta, itemFields, keysOf, metaOffset, userDataFields } from './items';
import { copyOf, rebuilt } from './rebuild';
import { itemsFor, metaBoxes } from './tag-boxes';

/** Fields that share an item. */
const GROUPS = COUNT_ITEMS.map(({ number, total }) => [number, total]);

const namesOf = (fields: readonly Field[]): string[] => fields.map(([name]) => usualName(name));

/**
 * The items after an edit. Those that a named code page reads otherwise are written anew too, so that they no longer
 * need it.
 */
function editedItems(items: readonly Box[], keys: readonly string[] | undefined, given: TagEdit): Buffer[] {
  const fields = items.map((item) => itemFields(item, keys, given.tagEncoding));
  const recoded = fields.filter((some, at) => !keys && String(some) !== String(itemFields(items[at]!, keys)));
  const changedNames = new Set([...given.changedNames, ...namesOf(recoded.flat())]);
  const held = fields.flat().filter(([, value]) => value !== '');
  const edit = forMainTag({ ...given, changedNames }, namesOf(held), GROUPS);
  const kept = items.map((item, at) => {
    const goes = item.type === COVER ? edit.changesPictures : namesOf(fields[at]!).some((name) => isStale(edit, name));
    return goes ? undefined : copyOf(item);
  });
  return withFresh(kept, itemsFor(freshTags(edit)));
}

function editedMeta(meta: Region, edit: TagEdit): Buffer {
  const keys = keysOf(meta);
  const children = rebuilt(insideMeta(meta), ({ type, body }) =>
    type === 'ilst' ? [box(type, Buffer.concat(editedItems(childrenOf(body), keys, edit)))] : undefined,
  );
  return box('meta', meta.subarray(0, metaOffset(meta)), children);
}

const isItunesMeta = ({ type, body }: Box): boolean =>
  type === 'meta' && !keysOf(body) && findBox(insideMeta(body), 'ilst') !== undefined;

/** A tag that is not the main one loses what has changed, and gains nothing. */
function lesserBox(child: Box, edit: TagEdit): Buffer[] | undefined {
  if (child.type === 'meta') return [editedMeta(child.body, { ...edit, tags: NO_TAGS })];
  if (child.type === 'chpl') return edit.changesChapters ? [] : undefined;
  return namesOf(userDataFields(child)).some((name) => isStale(edit, name)) ? [] : undefined;
}

/** The main tag is iTunes's. A new one comes first, since some readers look only at the first `meta`. */
function mainUserData(udta: Region, edit: TagEdit): Buffer[] {
  const main = childrenOf(udta).find(isItunesMeta);
  const children = rebuilt(
    udta,
    (child) => (child.offset === main?.offset ? [editedMeta(child.body, edit)] : lesserBox(child, edit)),
    chapterListBoxes(freshTags(edit).chapters ?? []),
  );
  const body = Buffer.concat([...(main ? [] : metaBoxes(editedItems([], undefined, edit))), children]);
  return body.length > 0 ? [box('udta', body)] : [];
}

/** The body of `moov` with its tags and its list of chapters changed. */
export function withEditedTags(moov: Region, edit: TagEdit): Buffer {
  const main = childrenOf(moov).find(({ type }) => type === 'udta');
  return rebuilt(
    moov,
    (child) => {
      if (child.offset === main?.offset) return mainUserData(bytesIn(child.body), edit);
      if (child.type === 'udta')
        return [
          box(
            'udta',
            rebuilt(child.body, (each) => lesserBox(each, edit)),
          ),
        ];
      return child.type === 'meta' ? lesserBox(child, edit) : undefined;
    },
    main ? [] : mainUserData(Buffer.alloc(0), edit),
  );
}
