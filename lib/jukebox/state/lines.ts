// How values are put in lines of text, so that no one's words can end a line or pass for another field.

import { escapeControls } from '../../base/text';

export type Row = readonly (string | number)[];

/** Fields parted by tabs, none of which can hold a tab or a line break. */
export const rowText = (row: Row): string => row.map((field) => escapeControls(String(field))).join('\t');

/** As in mpd, a control character becomes a space. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ');

/** In UTC, to the second. */
export const isoTime = (time: number): string => `${new Date(time).toISOString().slice(0, -'.000Z'.length)}Z`;
