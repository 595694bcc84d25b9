// The rights that a user may have, which are DisOrder's.

import { invalid } from './refusal';

const ACTIONS = ['move', 'remove', 'scratch'] as const;
export type Action = (typeof ACTIONS)[number];
export const SCOPES = ['mine', 'random', 'any'] as const;

export const RIGHTS = [
  ...(['read', 'play', 'pause', 'volume', 'prefs', 'global-prefs', 'rescan', 'admin'] as const),
  ...ACTIONS.flatMap((action) => SCOPES.map((scope) => `${action}-${scope}` as const)),
];
export type Right = (typeof RIGHTS)[number];

export const GUEST_RIGHTS: readonly Right[] = ['read', 'play', 'remove-mine'];
export const NEW_USER_RIGHTS = RIGHTS.filter((right) => !/^(global-prefs|rescan|admin)$|-any$/.test(right));

/** A list that begins with `+` or `-` changes `old`; any other replaces it. */
export function parseRights(text: string, old: ReadonlySet<Right>): Set<Right> {
  const rights = new Set(/^[-+]/.test(text) ? old : []);
  // DisOrder writes `global prefs` and `move mine`.
  const hyphenated = text.toLowerCase().replace(/\b(global|move|remove|scratch)[\s_]+/g, '$1-');
  for (const word of hyphenated.split(/[\s,]+/).filter(Boolean)) {
    const name = word.replace(/^[-+]/, '');
    const named = RIGHTS.filter((right) => right === name || name === 'all');
    if (named.length === 0 && name !== 'none') throw invalid(`the rights are all, none, ${RIGHTS.join(', ')}`);
    for (const right of named) rights[word.startsWith('-') ? 'delete' : 'add'](right);
  }
  return rights;
}

export const rightsText = (rights: ReadonlySet<Right>): string =>
  RIGHTS.filter((right) => rights.has(right)).join(',') || 'none';
