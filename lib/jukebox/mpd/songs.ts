// How replies describe tracks and the entries of the queue.

import { findTagType, typedTags } from '../music/tag-types';
import type { Track } from '../music/track';
import type { QueueEntry } from '../queue/queue';
import { isoTime, oneLine } from '../state/lines';
import type { Client } from './client';

export type Fields = Readonly<Record<string, string | number | undefined | false>>;

/** A line for each field that has a value. Whatever the value, it stays on its line. */
export function fieldLines(fields: Fields): string[] {
  return Object.entries(fields).flatMap(([name, value]) =>
    value === undefined || value === false ? [] : [`${name}: ${oneLine(String(value))}\n`],
  );
}

/** mpd counts in whole milliseconds. The margin keeps 0.29 s from becoming 289 of them. */
export const toMs = (seconds: number): number => Math.floor(seconds * 1000 + 1e-6);

export const durationText = (seconds: number): string => (toMs(seconds) / 1000).toFixed(3);

export const modifiedLine = (time: number): string => (time > 0 ? `Last-Modified: ${isoTime(time)}\n` : '');

/** A track's path and tags were made safe for a line when it was read. */
export function songText({ tagTypes }: Client, track: Track): string {
  const { path, modifiedAt, format, seconds } = track;
  let text = `file: ${path}\n${modifiedLine(modifiedAt)}${format && `Format: ${format}\n`}`;
  for (const [type, value] of typedTags(track)) if (tagTypes.has(type)) text += `${type.name}: ${value}\n`;
  return seconds > 0 ? `${text}Time: ${Math.round(seconds)}\nduration: ${durationText(seconds)}\n` : text;
}

export function entryText(client: Client, entry: QueueEntry, position = entry.position): string {
  const { active, streamTitle } = client.jukebox.deck;
  const hasTitle = entry === active && client.tagTypes.has(findTagType('Title')!);
  const rest = fieldLines({
    Title: hasTitle && streamTitle,
    Pos: position,
    Id: entry.id,
    Prio: entry.priority || false,
  });
  return songText(client, entry.track) + rest.join('');
}

/** Makes each text only when it is wanted. */
export function* eachText<Item>(items: Iterable<Item>, textOf: (item: Item) => string): Generator<string> {
  for (const item of items) yield textOf(item);
}

/** The positions are those of this moment, however long the client takes to read. */
export function entryTexts(client: Client, entries: readonly QueueEntry[]): Iterable<string> {
  const positions = entries.map(({ position }) => position);
  return eachText(entries.entries(), ([index, entry]) => entryText(client, entry, positions[index]));
}
