// Changes an ID3v2 tag. A frame that the change does not touch keeps its bytes, or in another version its meaning.

import { isAscii } from 'node:buffer';
import { unsupported } from '../base/errors';
import { forMainTag, freshTags, isStale, withFresh, type TagEdit } from './edit';
import { frameOpener, framesIn, isPadding, storedTag, type Frame, type FrameOpener } from './id3v2-frames';
import { COUNT_FRAMES, ROLES } from './id3v2-names';
import { fieldsOf } from './id3v2-reader';
import { ENCODING, partsOf, textBody } from './id3v2-text';
import { frameBytes, framesFor, ONLY_IN_V4, tagBytes, type FrameBytes, type Id3Version } from './id3v2-writer';
import { bytesIn, type Region } from './region';
import { groupedByName, usualName } from './tags';
import { untilNul } from './text';

/** Fields that share a frame. */
const GROUPS = [
  ...COUNT_FRAMES.map(({ number, total }) => [number, total]),
  [...ROLES.keys(), 'PERFORMER'],
  ...['TRACK', 'ALBUM'].map((scope) => [`REPLAYGAIN_${scope}_GAIN`, `REPLAYGAIN_${scope}_PEAK`]),
];

/** Frames whose fields lie in other frames in this version. */
const NOT_IN_VERSION = { 3: [...ONLY_IN_V4, 'TIPL', 'TMCL'], 4: ['TYER', 'TORY', 'IPLS'] };

/** Fields with a frame or an entry for each value, even in 2.3. */
const LISTED_NAMES = ['COMMENT', 'LYRICS', 'WEBSITE', 'PERFORMER', ...ROLES.keys()];

const NO_TAG = { version: 4, frames: [], rest: Buffer.alloc(0) };

/** An old tag stays in 2.3, for the sake of the player that it was made for, unless that would run values together. */
function versionFor(oldVersion: number, edit: TagEdit): Id3Version {
  const groups = [...groupedByName(freshTags(edit).fields)];
  const needsV4 = groups.some(([name, values]) => values.length > 1 && !LISTED_NAMES.includes(usualName(name)));
  return edit.id3Version ?? (oldVersion === 4 || needsV4 ? 4 : 3);
}

/** Where the frames inside a CHAP or CTOC begin. */
function embeddedOffset({ id, body }: Frame): number {
  let at = untilNul(body).length + 1;
  if (id === 'CHAP') return at + 16;
  let count = body[at + 1] ?? 0;
  for (at += 2; count > 0; count--) at += untilNul(body.subarray(at)).length + 1;
  return at;
}

interface Conversion {
  readonly from: number;
  readonly to: Id3Version;
  readonly open: FrameOpener;
  readonly tagEncoding?: string;
}

/** Its text is in a code page, which the user has named, so that it can be stored in a form that needs no naming. */
const isMislabelled = ({ body }: Frame, { tagEncoding }: Conversion): boolean =>
  tagEncoding !== undefined && body[0] === ENCODING.latin1 && !isAscii(body);

function converted(frame: Frame | string, conversion: Conversion, isEmbedded = false): FrameBytes {
  const { from, to, open, tagEncoding } = conversion;
  if (typeof frame === 'string') throw unsupported(`${frame}, so it cannot be moved to ID3v2.${to}`);
  const { id, body } = frame;
  if (!isEmbedded && (id === 'CHAP' || id === 'CTOC')) {
    const at = embeddedOffset(frame);
    const inner = framesIn(body.subarray(at), from).frames.flatMap((each) => converted(open(each), conversion, true));
    return frameBytes(to, id, [body.subarray(0, at), ...inner]);
  }
  const parts = from > to || isMislabelled(frame, conversion) ? partsOf(frame, tagEncoding) : undefined;
  if (!parts) return frameBytes(to, id, [body]);
  const valuesAt = to === 4 ? Infinity : id === 'TXXX' ? 1 : id === 'COMM' ? 2 : id.startsWith('T') ? 0 : Infinity;
  const joined = parts.length > valuesAt ? [...parts.slice(0, valuesAt), parts.slice(valuesAt).join('/')] : parts;
  return frameBytes(to, id, textBody(joined, to));
}

/** What a CHAP holds besides its title, by its start in milliseconds. A new chapter with that start inherits it. */
function chapterExtras(frame: Frame | string, conversion: Conversion): [number, FrameBytes][] {
  if (typeof frame === 'string' || frame.id !== 'CHAP') return [];
  const at = embeddedOffset(frame);
  const others = framesIn(frame.body.subarray(at), conversion.from).frames.filter(({ id }) => id !== 'TIT2');
  if (others.length === 0) return [];
  return [
    [frame.body.readUInt32BE(at - 16), others.flatMap((each) => converted(conversion.open(each), conversion, true))],
  ];
}

/** The tag after an edit, which may be no bytes at all. Without `tag`, a new one. */
export function editedId3v2(tag: Region | undefined, given: TagEdit): Buffer {
  const { version: from, frames: stored, rest } = tag ? storedTag(tag) : NO_TAG;
  const { tagEncoding, durationSeconds } = given;
  const to = versionFor(from, given);
  const conversion = { from, to, open: frameOpener(from), tagEncoding };
  const frames = stored.map((each) => {
    const frame = conversion.open(each);
    const fields = typeof frame === 'string' ? [] : fieldsOf(frame, tagEncoding).filter(([, value]) => value !== '');
    return { ...each, frame, names: fields.map(([name]) => usualName(name)) };
  });
  const moved = frames.filter(({ id }) => from !== to && NOT_IN_VERSION[to].includes(id)).flatMap(({ names }) => names);
  const changedNames = new Set([...given.changedNames, ...moved]);
  const edit = forMainTag(
    { ...given, changedNames },
    frames.flatMap(({ names }) => names),
    GROUPS,
  );
  // What comes over from ID3v1 or RIFF may be in a code page that nobody has named. As Latin-1 it keeps its bytes.
  const inherited = [...edit.changedNames].filter((name) => !changedNames.has(name));
  const latin1Names = new Set((tagEncoding ?? given.id3Version) ? [] : inherited);
  const chapterFrames = new Map(
    edit.changesChapters ? frames.flatMap(({ frame }) => chapterExtras(frame, conversion)) : [],
  );
  const fresh = framesFor(freshTags(edit), { version: to, durationSeconds, latin1Names, chapterFrames });
  // A tag may not have two text frames with one id, even if the old one was empty or unreadable.
  const freshIds = new Set(fresh.map(([id]) => String(id)).filter((id) => /^T(?!XXX)/.test(id)));

  const kept = frames.map(({ id, flags, stored, frame, names }): FrameBytes | undefined => {
    if (freshIds.has(id) || names.some((name) => isStale(edit, name))) return undefined;
    if (id === 'TDAT' ? isStale(edit, 'DATE') : id === 'TIME' && isStale(given, 'DATE')) return undefined;
    if (id === 'APIC' ? edit.changesPictures : edit.changesChapters && (id === 'CHAP' || id === 'CTOC'))
      return undefined;
    const recodes = typeof frame === 'object' && (id === 'CHAP' ? tagEncoding : isMislabelled(frame, conversion));
    return from !== to || recodes ? converted(frame, conversion) : frameBytes(to, id, [bytesIn(stored)], flags);
  });
  const body = withFresh(kept, fresh).flat();
  return tagBytes(to, body.length === 0 && isPadding(rest) ? [] : [...body, bytesIn(rest)]);
}
