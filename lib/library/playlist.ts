// M3U and PLS playlists: telling them from audio, and reading their lines.

import { unsupported } from '../base/errors';
import type { ByteSource } from '../io/source';
import { isHls } from './hls-playlist';
import { textLines } from './text-lines';
import { mayHoldAudio } from './extensions';

export interface Item {
  /** A path or a URL, as it is written. */
  readonly target: string;
  readonly title?: string;
  readonly lineNumber: number;
  /** It begins with `#`, and so is a comment unless a file has that very name. */
  readonly mayBeComment?: boolean;
}

/** No more than it takes to identify audio, so that a slow broadcast starts no later. */
const HEAD_BYTES = 1024;
const MAX_PLAYLIST_BYTES = 32 * 1024 * 1024;
const MAX_LINES = 500_000;

/** Compressed audio has more than three times this share of control characters. */
const MAX_CONTROL_SHARE = 0.03;

const PLAYLIST_NAME = /\.(m3u8?|pls)$/i;
const PLAYLIST_TYPE = /mpegurl|scpls/i;
const PLS_HEADER = /^\[\s*playlist\s*\]/i;
const PLS_FIELD = /^(file|title)\s*(\d+)\s*=(.*)$/is;

const FOREIGN_TEXTS: readonly (readonly [RegExp, string])[] = [
  [/^<(!doctype html|html)/im, 'this is a web page, not audio or a playlist'],
  [/<playlist[^>]{0,200}xspf/i, 'this is an XSPF playlist; save it as M3U or PLS'],
  [/^<(asx|\?wpl|\?zpl)/im, 'this is a Windows Media playlist; save it as M3U or PLS'],
  [/^TRACK \d+ AUDIO$/m, 'this is a cue sheet; play the audio file that it names'],
  [/^\{\\rtf/, 'this is rich text; save it as plain text'],
  [/^<\?xml/, 'this is XML, not audio or an M3U or PLS playlist'],
];

function refuseForeign(lines: readonly string[]): void {
  const text = lines.join('\n');
  const found = FOREIGN_TEXTS.find(([pattern]) => pattern.test(text));
  if (found) throw unsupported(found[1]);
}

function isText(lines: readonly string[]): boolean {
  const text = lines.join('');
  // eslint-disable-next-line no-control-regex -- these are what text does not hold
  return (text.match(/[\x01-\x08\x0e-\x19\x1c-\x1f]/g)?.length ?? 0) <= text.length * MAX_CONTROL_SHARE;
}

/** By its content; a name or a media type only speaks for text that has no header. The source is not consumed. */
export async function isPlaylist(source: ByteSource, name: string, mediaType = ''): Promise<boolean> {
  const lines = textLines(await source.peek(HEAD_BYTES)).filter(Boolean);
  if (/^#EXTM3U/i.test(lines[0] ?? '')) return true;
  if (!isText(lines)) return false;
  if (isHls(lines) || PLAYLIST_NAME.test(name) || PLAYLIST_TYPE.test(mediaType)) return true;
  // A tag at the start of an audio file may hold any text.
  if (source.window.subarray(0, HEAD_BYTES).includes('\0\0')) return false;
  refuseForeign(lines);
  const first = lines.find((line) => !/^[#;]/.test(line)) ?? '';
  return PLS_HEADER.test(first) || /^https?:\/\//i.test(first) || PLAYLIST_NAME.test(first) || mayHoldAudio(first);
}

function parseM3u(lines: readonly string[]): Item[] {
  const items: Item[] = [];
  let title: string | undefined;
  lines.forEach((target, index) => {
    // The title follows the first comma that is not inside an attribute's quotes.
    if (/^#EXTINF/i.test(target)) title = /^(?:[^,"]|"[^"]*"){0,4096},(.*)$/s.exec(target)?.[1]?.trim();
    else if (target.startsWith('#')) {
      if (mayHoldAudio(target)) items.push({ target, lineNumber: index + 1, mayBeComment: true });
    } else if (target) {
      items.push({ target, title, lineNumber: index + 1 });
      title = undefined;
    }
  });
  return items;
}

/** The numbers give the order, within each `[playlist]`. NumberOfEntries is so often stale that it is not read. */
function parsePls(lines: readonly string[]): Item[] {
  const files: (Item & { section: number; number: number })[] = [];
  const titles = new Map<string, string>();
  let section = 0;
  lines.forEach((line, index) => {
    if (PLS_HEADER.test(line)) section++;
    const [, key, digits, rest] = PLS_FIELD.exec(line) ?? [];
    const [number, value] = [Number(digits), rest?.trim()];
    if (!value) return;
    if (key!.toLowerCase() === 'title') titles.set(`${section} ${number}`, value);
    else files.push({ target: value, lineNumber: index + 1, section, number });
  });
  return files
    .sort((a, b) => a.section - b.section || a.number - b.number)
    .map(({ target, lineNumber, section, number }) => ({
      target,
      lineNumber,
      title: titles.get(`${section} ${number}`),
    }));
}

/** Reads all of a playlist of any kind. */
export async function playlistLines(source: ByteSource, codePage?: string): Promise<string[]> {
  if (await source.fill(MAX_PLAYLIST_BYTES + 1)) {
    throw unsupported(`the playlist is over the limit of ${MAX_PLAYLIST_BYTES >> 20} MiB`);
  }
  const lines = textLines(source.window, MAX_LINES + 1, codePage);
  if (lines.length > MAX_LINES) throw unsupported(`the playlist is over the limit of ${MAX_LINES} lines`);
  refuseForeign(lines);
  return lines;
}

export function parsePlaylist(lines: readonly string[]): Item[] {
  if (isHls(lines)) throw unsupported('this is an HLS stream, not a list of tracks');
  const first = lines.find((line) => /^[^#;]/.test(line)) ?? '';
  const isPls = PLS_FIELD.test(first) || lines.some((line) => PLS_HEADER.test(line));
  return isPls ? parsePls(lines) : parseM3u(lines);
}

export const readPlaylist = async (source: ByteSource): Promise<Item[]> => parsePlaylist(await playlistLines(source));
