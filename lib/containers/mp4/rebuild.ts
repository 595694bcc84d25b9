// Makes changed copies of boxes, in which all that is not changed keeps its bytes.

import { bytesIn, within, type Region } from '../../tags/region';
import { box, type Box } from './boxes';
import { childrenOf } from './items';

/** Gives the boxes that take the place of one, or undefined to keep it. */
export type BoxChange = (box: Box) => readonly Buffer[] | undefined;

/** A box's own bytes. Its size is stated anew, since one that ran to the end of its parent may no longer. */
export const copyOf = ({ type, body }: Box): Buffer => box(type, bytesIn(body));

/** A body with its boxes changed, and `added` after them. What follows the last, such as QuickTime's zero, stays last. */
export function rebuilt(body: Region, change: BoxChange, added: readonly Buffer[] = []): Buffer {
  const children = childrenOf(body);
  const last = children.at(-1);
  const rest = bytesIn(within(body, last ? last.offset + last.headerBytes + last.body.length : 0));
  return Buffer.concat([...children.flatMap((child) => change(child) ?? copyOf(child)), ...added, rest]);
}

/** Changes the boxes that lie at a path of types, each inside the one before. */
export const inside =
  ([type, ...path]: readonly string[], change: BoxChange): BoxChange =>
  (parent) =>
    parent.type === type
      ? [box(type, rebuilt(parent.body, path.length > 0 ? inside(path, change) : change))]
      : undefined;
