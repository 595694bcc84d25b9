// Cue sheets, as text and as FLAC's CUESHEET block: where the tracks of a disc image begin, and what they are called.

import { malformed, unsupported, withSubject } from '../base/errors';
import { fieldsNotIn, type Field, type FlacCueSheet } from '../tags/tags';
import { textLines } from './text-lines';

export interface CueTrack {
  readonly number: number;
  /** Of its INDEX 01, in the file. A gap, from INDEX 00, lies before this. */
  readonly startSeconds: number;
  /** Its own, and those of the disc. */
  readonly fields: readonly Field[];
}

export interface CueFile {
  /** As the sheet spells it, which may be a Windows path, or the name of a WAV that has since been compressed. */
  readonly name: string;
  /** The audio tracks that begin in it, in order. */
  readonly tracks: readonly CueTrack[];
}

export const MAX_SHEET_BYTES = 1024 * 1024;
const MAX_LINE_LENGTH = 1024;
const SECTORS_PER_SECOND = 75;

/** From a command, or the word after REM, to its field before the first TRACK and its field within one. */
const FIELDS = new Map<string, readonly [disc: string, track?: string]>([
  ['TITLE', ['ALBUM', 'TITLE']],
  ['PERFORMER', ['ALBUMARTIST', 'ARTIST']],
  ['SONGWRITER', ['COMPOSER']],
  ['CATALOG', ['BARCODE']],
  ['TOTALDISCS', ['DISCTOTAL']],
  ...'ISRC COMPOSER GENRE DATE COMMENT DISCID DISCNUMBER'.split(' ').map((name) => [name, [name]] as const),
  ...['TRACK_GAIN', 'TRACK_PEAK', 'ALBUM_GAIN', 'ALBUM_PEAK'].map(
    (name) => [`REPLAYGAIN_${name}`, [`REPLAYGAIN_${name}`]] as const,
  ),
]);

/** Rippers do not escape quotes, so only the outermost count. */
const unquoted = (text: string): string => /^"(.*)"$|^“(.*)”$|^"([^"]*)$/s.exec(text)?.slice(1).join('').trim() ?? text;

/** `mm:ss:ff`, where the last part counts sectors. */
function parseTime(text: string): number | undefined {
  const [minutes, seconds, sectors] = /^(\d{1,5}):(\d\d?):(\d\d?)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (sectors === undefined || seconds! >= 60 || sectors >= SECTORS_PER_SECOND) return undefined;
  return ((minutes! * 60 + seconds!) * SECTORS_PER_SECOND + sectors) / SECTORS_PER_SECOND;
}

interface OpenTrack {
  readonly number: number;
  readonly isAudio: boolean;
  readonly fields: Map<string, string>;
  startSeconds?: number;
}

class SheetParser {
  private readonly files: { name: string; tracks: OpenTrack[] }[] = [];
  private readonly disc = new Map<string, string>();
  private readonly tracks: OpenTrack[] = [];

  /** Commands that say nothing of the audio's place or name, such as FLAGS and PREGAP, are passed over. */
  line(text: string): void {
    if (text.length > MAX_LINE_LENGTH) throw unsupported(`it is over the limit of ${MAX_LINE_LENGTH} characters`);
    const [, remark, word = '', rest = ''] = /^(REM\s+)?(\S+)\s*(.*)$/is.exec(text) ?? [];
    const command = word.toUpperCase();
    const names = FIELDS.get(command);
    const track = this.tracks.at(-1);
    if (names) (track?.fields ?? this.disc).set((track && names[1]) ?? names[0], unquoted(rest));
    else if (remark) return;
    else if (command === 'FILE') this.beginFile(rest);
    else if (command === 'TRACK') this.beginTrack(rest);
    else if (command === 'INDEX') this.index(rest);
  }

  finish(): CueFile[] {
    if (this.tracks.length === 0) throw malformed('it has no TRACK');
    const audio = this.tracks.filter(({ isAudio }) => isAudio);
    const unplaced = audio.find(({ startSeconds }) => startSeconds === undefined);
    if (unplaced) throw malformed(`track ${unplaced.number} has no INDEX 01`);
    const artist = this.disc.get('ALBUMARTIST') ?? '';
    const isOneDisc = new Set(audio.map(({ number }) => number)).size === audio.length;
    const shared: Field[] = [...this.disc, ['ARTIST', artist], ['TRACKTOTAL', isOneDisc ? String(audio.length) : '']];
    const finished = ({ number, startSeconds, fields }: OpenTrack): CueTrack => {
      const own = [...fields, ['TRACKNUMBER', String(number)] as const].filter(([, value]) => value !== '');
      const inherited = fieldsNotIn(shared, own).filter(([, value]) => value !== '');
      return { number, startSeconds: startSeconds!, fields: [...own, ...inherited] };
    };
    return this.files
      .filter(({ tracks }) => tracks.length > 0)
      .map(({ name, tracks }) => ({ name, tracks: tracks.map(finished) }));
  }

  /** `rest` is a name, which may be quoted, and mostly a type. Some programs repeat the line before each track. */
  private beginFile(rest: string): void {
    const name = unquoted(rest.replace(/(?<=["”])\s*\w+$|\s+[a-z]\w+$/i, '')).replace(/^'(.*)'$/s, '$1');
    if (name !== this.files.at(-1)?.name) this.files.push({ name, tracks: [] });
  }

  private beginTrack(rest: string): void {
    const [, digits, type] = /^(\d{1,3})\s+(\S+)$/.exec(rest) ?? [];
    if (type === undefined) throw malformed(`'TRACK ${rest}' is not like TRACK 01 AUDIO`);
    const [number, previous] = [Number(digits), this.tracks.at(-1)?.number ?? -1];
    // A sheet for several discs counts from 1 in each one's file.
    const beginsDisc = number === 1 && this.files.at(-1)?.tracks.length === 0 && this.files.length > 1;
    if (number <= previous && !beginsDisc) throw malformed(`track ${number} comes after track ${previous}`);
    this.tracks.push({ number, isAudio: type.toUpperCase() === 'AUDIO', fields: new Map() });
  }

  /** A track belongs to the file that has its INDEX 01, which may come after its TRACK line and its gap. */
  private index(rest: string): void {
    const [, digits, time = ''] = /^(\d\d?)\s+(\S+)$/.exec(rest) ?? [];
    const [file, track, seconds] = [this.files.at(-1), this.tracks.at(-1), parseTime(time)];
    if (seconds === undefined) throw malformed(`'INDEX ${rest}' is not like INDEX 01 mm:ss:ff, with ff under 75`);
    if (!file || !track) throw malformed(`INDEX comes before any ${file ? 'TRACK' : 'FILE'}`);
    if (Number(digits) !== 1 || !track.isAudio) return;
    if (track.startSeconds !== undefined) throw malformed(`track ${track.number} has a second INDEX 01`);
    if (seconds <= (file.tracks.at(-1)?.startSeconds ?? -1)) {
      throw malformed(`track ${track.number} begins no later than the track before it`);
    }
    track.startSeconds = seconds;
    file.tracks.push(track);
  }
}

/** Gives the files in which audio tracks begin. `codePage` is for a sheet that is not Unicode. */
export function parseCueSheet(bytes: Buffer, codePage?: string): CueFile[] {
  const parser = new SheetParser();
  for (const [index, line] of textLines(bytes, undefined, codePage).entries()) {
    try {
      parser.line(line);
    } catch (error) {
      throw withSubject(`line ${index + 1}`, error);
    }
  }
  return parser.finish();
}

/** RFC 9639, section 8.7. Offsets are in bytes. */
const BLOCK = { trackCount: 395, tracks: 396, trackBytes: 36, indexBytes: 12 };
const TRACK = { number: 8, isrc: 9, flags: 21, indexCount: 35 };
const NOT_AUDIO = 0x80;

/** The audio tracks of a CUESHEET block, which has no titles. The last track, the lead-out, has no index and is left out. */
export function parseCueBlock({ block, rate }: FlacCueSheet): CueTrack[] {
  const bytes = Buffer.from(block.buffer, block.byteOffset, block.length);
  const tracks: CueTrack[] = [];
  let at = BLOCK.tracks;
  for (let left = bytes[BLOCK.trackCount] ?? 1; left > 0; left--) {
    const indexes = at + BLOCK.trackBytes;
    const end = indexes + (bytes[at + TRACK.indexCount] ?? 0) * BLOCK.indexBytes;
    if (end > bytes.length) throw malformed('it is cut short');
    const number = bytes[at + TRACK.number]!;
    for (let index = indexes; index < end && !(bytes[at + TRACK.flags]! & NOT_AUDIO); index += BLOCK.indexBytes) {
      // An index is its offset from the track's, in frames, and then its number.
      if (bytes[index + 8] !== 1) continue;
      const startSeconds = Number(bytes.readBigUInt64BE(at) + bytes.readBigUInt64BE(index)) / rate;
      const previous = tracks.at(-1);
      if (previous && (startSeconds <= previous.startSeconds || number <= previous.number)) {
        throw malformed(`track ${number} is out of order`);
      }
      const isrc = bytes.toString('latin1', at + TRACK.isrc, at + TRACK.flags).replaceAll('\0', '');
      tracks.push({ number, startSeconds, fields: isrc ? [['ISRC', isrc]] : [] });
    }
    at = end;
  }
  return tracks.map(({ number, startSeconds, fields }) => ({
    number,
    startSeconds,
    fields: [...fields, ['TRACKNUMBER', String(number)], ['TRACKTOTAL', String(tracks.length)]],
  }));
}
