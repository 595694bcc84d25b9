// The two kinds of HLS playlist (RFC 8216): a master playlist offers streams, and a media playlist lists segments.

import { malformed, unsupported } from '../base/errors';
import type { ByteRange } from '../net/http';

/** Something to fetch. Its `uri` is as it is written. */
export interface Resource {
  readonly uri: string;
  readonly range?: ByteRange;
  /** For AES-128 in CBC mode. */
  readonly key?: { readonly uri: string; readonly iv: Buffer };
}

export interface Segment extends Resource {
  readonly sequence: number;
  readonly seconds: number;
  /** It does not go on from the one before: its encoding may differ, and it needs a new decoder. */
  readonly isDiscontinuous: boolean;
  /** The playlist says that it is missing. */
  readonly isGap: boolean;
  /** What must be read before it, such as the `moov` of fragmented MP4. */
  readonly map?: Resource;
}

export interface MediaPlaylist {
  readonly kind: 'media';
  readonly segments: readonly Segment[];
  readonly targetSeconds: number;
  /** More segments are to come. */
  readonly isLive: boolean;
}

export interface MasterPlaylist {
  readonly kind: 'master';
  /** Of media playlists with audio, the best first. */
  readonly uris: readonly string[];
}

/** Tags that only HLS has. An M3U of stations may have others that begin with EXT-X. */
const HLS_TAG = /^#EXT-X-(TARGETDURATION|STREAM-INF|MEDIA|MEDIA-SEQUENCE)\s*:/i;

const MAX_ATTRIBUTE_CHARACTERS = 64 * 1024;
const AES_BLOCK_BYTES = 16;

export const isHls = (lines: readonly string[]): boolean => lines.some((line) => HLS_TAG.test(line));

type Attributes = Partial<Record<string, string>>;

interface Line {
  /** In upper case; none for a URI. */
  readonly tag?: string;
  readonly value: string;
  readonly number: number;
}

const bad = ({ number }: Line, what: string): Error => malformed(`line ${number} of the HLS playlist: ${what}`);

function attributesOf(line: Line): Attributes {
  if (line.value.length > MAX_ATTRIBUTE_CHARACTERS) throw bad(line, 'it is too long');
  const pairs = line.value.matchAll(/[\s,]*([\w-]+)\s*=\s*(?:"([^"]*)"|([^,]*))/gy);
  return Object.fromEntries([...pairs].map(([, name, quoted, bare]) => [name!.toUpperCase(), quoted ?? bare!.trim()]));
}

function numberIn(line: Line): number {
  const text = /^\s*(\d+(\.\d*)?|\.\d+)\s*(,|$)/.exec(line.value)?.[1];
  if (!(Number(text) <= Number.MAX_SAFE_INTEGER)) throw bad(line, `${line.tag} needs a number`);
  return Number(text);
}

/** `length[@offset]`. With no offset, it follows the range before. */
function parseRange(text: string, line: Line, followingOffset: number): ByteRange {
  const [, length, offset] = /^\s*(\d{1,15})(?:@(\d{1,15}))?$/.exec(text) ?? [];
  if (!Number(length)) throw bad(line, 'a byte range is LENGTH or LENGTH@OFFSET');
  return { length: Number(length), offset: Number(offset ?? followingOffset) };
}

/** A key may be offered in several ways at once, of which only a plain one will do. */
class Keys {
  private plain: { readonly uri: string; readonly iv: string | undefined } | undefined;
  private foreign: string | undefined;

  set(line: Line): void {
    const { METHOD = '', URI, IV, KEYFORMAT = 'identity' } = attributesOf(line);
    const method = METHOD.toUpperCase();
    if (!method) throw bad(line, 'a key needs a METHOD');
    if (KEYFORMAT === 'identity' || method === 'NONE') this.plain = this.foreign = undefined;
    if (method === 'NONE') return;
    if (method !== 'AES-128' || KEYFORMAT !== 'identity') this.foreign = KEYFORMAT === 'identity' ? method : KEYFORMAT;
    else if (!URI) throw bad(line, 'a key needs a URI');
    else if (IV !== undefined && !/^0x[\da-f]{1,32}$/i.test(IV)) throw bad(line, 'an IV is 0x and 32 hex digits');
    else this.plain = { uri: URI, iv: IV?.slice(2) };
  }

  /** With no IV of its own, a segment's is its sequence number. */
  keyFor(sequence: number): Resource['key'] {
    const { plain, foreign } = this;
    if (!plain && foreign) throw unsupported(`the stream is protected by DRM (${foreign.slice(0, 80)})`);
    const hex = (plain?.iv ?? sequence.toString(16)).padStart(2 * AES_BLOCK_BYTES, '0');
    return plain && { uri: plain.uri, iv: Buffer.from(hex, 'hex') };
  }
}

function parseMedia(lines: readonly Line[]): MediaPlaylist {
  const segments: Segment[] = [];
  const keys = new Keys();
  const fresh = { seconds: 0, isDiscontinuous: false, isGap: false, range: undefined as ByteRange | undefined };
  let next = { ...fresh };
  let map: Resource | undefined;
  let [sequence, rangeEnd, targetSeconds, isLive] = [0, 0, 0, true];
  for (const line of lines) {
    switch (line.tag) {
      case undefined:
        segments.push({ ...next, uri: line.value, sequence, map, key: keys.keyFor(sequence++) });
        rangeEnd = next.range ? next.range.offset + next.range.length : 0;
        targetSeconds = Math.max(targetSeconds, next.seconds);
        next = { ...fresh };
        break;
      case 'EXTINF':
        next.seconds = numberIn(line);
        break;
      case 'EXT-X-BYTERANGE':
        next.range = parseRange(line.value, line, rangeEnd);
        break;
      case 'EXT-X-DISCONTINUITY':
        next.isDiscontinuous = true;
        break;
      case 'EXT-X-GAP':
        next.isGap = true;
        break;
      case 'EXT-X-KEY':
        keys.set(line);
        break;
      case 'EXT-X-MAP': {
        const { URI, BYTERANGE } = attributesOf(line);
        if (!URI) throw bad(line, 'a map needs a URI');
        map = { uri: URI, range: BYTERANGE ? parseRange(BYTERANGE, line, 0) : undefined, key: keys.keyFor(sequence) };
        break;
      }
      case 'EXT-X-MEDIA-SEQUENCE':
        sequence = Math.floor(numberIn(line));
        break;
      case 'EXT-X-TARGETDURATION':
        targetSeconds = Math.max(targetSeconds, numberIn(line));
        break;
      case 'EXT-X-PLAYLIST-TYPE':
        isLive &&= !/VOD/i.test(line.value);
        break;
      case 'EXT-X-ENDLIST':
        isLive = false;
    }
  }
  if (!isLive && segments.length === 0) throw malformed('the HLS playlist has no segments');
  return { kind: 'media', segments, targetSeconds, isLive };
}

const VIDEO_CODEC = /\b(avc|hvc|hev|dvh|av0|vp0)/i;
const AUDIO_CODEC = /\b(mp4a|mp3|ac-3|ec-3|opus|flac|alac)/i;

/** HE-AAC, xHE-AAC and Dolby's codecs, which need a system library or cannot be decoded at all. */
const DEMANDING_CODEC = /\b(mp4a\.40\.(5|29|42)|ac-3|ec-3)\b/i;

/** Of each group of audio renditions: the default, or else the first that may be chosen unasked, or else the first. */
function chosenRenditions(lines: readonly Line[]): Map<string | undefined, Attributes> {
  const rank = ({ DEFAULT, AUTOSELECT }: Attributes): number => (DEFAULT === 'YES' ? 2 : AUTOSELECT === 'YES' ? 1 : 0);
  const chosen = new Map<string | undefined, Attributes>();
  for (const rendition of lines.filter(({ tag }) => tag === 'EXT-X-MEDIA').map(attributesOf)) {
    const rival = chosen.get(rendition['GROUP-ID']);
    const isBetter = !rival || rank(rendition) > rank(rival);
    if (rendition.TYPE?.toUpperCase() === 'AUDIO' && isBetter) chosen.set(rendition['GROUP-ID'], rendition);
  }
  return chosen;
}

/**
 * First come the codecs that Node alone decodes. Among those, audio alone comes first, at the highest bit rate; and
 * then audio with the least video to fetch.
 */
function parseMaster(lines: readonly Line[]): MasterPlaylist {
  const renditions = chosenRenditions(lines);
  const offers: { uri: string; isDemanding: boolean; hasVideo: boolean; bandwidth: number }[] = [];
  let variant: Attributes | undefined;
  for (const line of lines) {
    if (line.tag === 'EXT-X-STREAM-INF') variant = attributesOf(line);
    if (line.tag || !variant) continue;
    const { AUDIO, CODECS = '', RESOLUTION, BANDWIDTH } = variant;
    const separate = AUDIO === undefined ? undefined : renditions.get(AUDIO)?.URI;
    const hasVideo = !separate && (VIDEO_CODEC.test(CODECS) || RESOLUTION !== undefined);
    const bandwidth = Number(BANDWIDTH) || 0;
    const isSilent = hasVideo && CODECS !== '' && !AUDIO_CODEC.test(CODECS);
    const isDemanding = DEMANDING_CODEC.test(CODECS);
    if (!isSilent) offers.push({ uri: separate ?? line.value, isDemanding, hasVideo, bandwidth });
    variant = undefined;
  }
  offers.sort(
    (a, b) =>
      Number(a.isDemanding) - Number(b.isDemanding) ||
      Number(a.hasVideo) - Number(b.hasVideo) ||
      (a.hasVideo ? a.bandwidth - b.bandwidth : b.bandwidth - a.bandwidth),
  );
  const uris = [...offers.map(({ uri }) => uri), ...[...renditions.values()].flatMap(({ URI }) => URI ?? [])];
  if (uris.length === 0) throw unsupported('the HLS playlist offers no audio');
  return { kind: 'master', uris: [...new Set(uris)] };
}

/** `texts` are trimmed lines, within the limits of any playlist. */
export function parseHls(texts: readonly string[]): MediaPlaylist | MasterPlaylist {
  if (!isHls(texts)) throw malformed('this is not an HLS playlist');
  const lines = texts.flatMap((text, index): Line | [] => {
    const [, tag, value = ''] = /^#(EXT[\w-]+)\s*(?::(.*))?$/is.exec(text) ?? [];
    if (tag) return { tag: tag.toUpperCase(), value, number: index + 1 };
    return /^[^#]/.test(text) ? { value: text, number: index + 1 } : [];
  });
  const isMaster = lines.some(({ tag }) => tag === 'EXT-X-STREAM-INF' || tag === 'EXT-X-MEDIA');
  return isMaster ? parseMaster(lines) : parseMedia(lines);
}
