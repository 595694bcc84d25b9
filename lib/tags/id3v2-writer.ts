// Writes ID3v2.4 in UTF-8: the one version in which a frame can hold several values.

import { checkHeldSize } from '../base/limits';
import { syncsafeBytes } from './extent';
import {
  COUNT_FRAMES,
  DESCRIPTIONS,
  NO_INSTRUMENT,
  RECORDING_ID,
  ROLES,
  TEXT_FRAMES,
  TOP_RATING,
  URL_FRAMES,
} from './id3v2-names';
import { groupedByName, usualName, type Field, type Picture, type Tags } from './tags';

const UTF8 = '\x03';
const UNKNOWN_LANGUAGE = 'XXX';
const LAST_PICTURE_TYPE = 20;

/** Readers discard a time frame that holds anything else. */
const TIMESTAMP = /^\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?$/;

/** In parts, so that a picture is copied only once, into the whole tag. */
type Frame = readonly Uint8Array[];

const sizeOf = (parts: readonly Uint8Array[]): number => parts.reduce((sum, { length }) => sum + length, 0);

function frame(id: string, ...parts: (string | Uint8Array)[]): Frame {
  const body = parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  return [Buffer.from(id), syncsafeBytes(sizeOf(body)), Buffer.alloc(2), ...body];
}

const textFrame = (id: string, values: readonly string[]): Frame => frame(id, UTF8, values.join('\0'));

/** NUL ends a string in ID3, so it cannot stand inside one. */
const withoutNul = (text: string): string => text.replaceAll('\0', ' ');

/** A second spelling of a field takes the usual name, unless that would say something else than the usual one does. */
function groupsOf(fields: readonly Field[]): Map<string, string[]> {
  const groups = groupedByName(fields.map(([name, value]) => [name, withoutNul(value)]));
  for (const [name, values] of [...groups].filter(([name]) => usualName(name) !== name)) {
    if ((groups.get(usualName(name)) ?? values).join('\0') !== values.join('\0')) continue;
    groups.delete(name);
    groups.set(usualName(name), values);
  }
  return groups;
}

/** Takes the fields that it writes out of `groups`. */
function* countFrames(groups: Map<string, string[]>): Generator<Frame> {
  for (const { id, number, total } of COUNT_FRAMES) {
    const [numbers, totals] = [groups.get(number), groups.get(total)];
    if (!numbers) continue;
    const joins = numbers.length === 1 && totals?.length === 1 && /^\w+\/\d+$/.test(`${numbers[0]}/${totals[0]}`);
    yield textFrame(id, joins ? [`${numbers[0]}/${totals[0]}`] : numbers);
    groups.delete(number);
    if (joins) groups.delete(total);
  }
}

/** Takes the fields that it writes out of `groups`. A performer is `name (instrument)`. */
function* creditFrames(groups: Map<string, string[]>): Generator<Frame> {
  const people = [...ROLES].flatMap(([name, role]) => groups.get(name)?.flatMap((person) => [role, person]) ?? []);
  const musicians = (groups.get('PERFORMER') ?? []).flatMap((value) => {
    const [, person = value, instrument = NO_INSTRUMENT] = /^(.+) \(([^()]+)\)$/s.exec(value) ?? [];
    return [instrument, person];
  });
  if (people.length > 0) yield textFrame('TIPL', people);
  if (musicians.length > 0) yield textFrame('TMCL', musicians);
  for (const name of [...ROLES.keys(), 'PERFORMER']) groups.delete(name);
}

/** Undefined where the field has no frame of its own, or its values do not fit that frame. */
function ownFrames(name: string, values: readonly string[]): Frame[] | undefined {
  const only = values.length === 1 ? values[0]! : '';
  const textId = TEXT_FRAMES.get(name);
  if (textId?.startsWith('TD') && !values.every((value) => TIMESTAMP.test(value))) return undefined;
  if (textId) return [textFrame(textId, values)];
  if (name === 'COMMENT') return [frame('COMM', UTF8, UNKNOWN_LANGUAGE, '\0', values.join('\0'))];
  // Frames of lyrics must differ in their descriptions.
  if (name === 'LYRICS') return values.map((text, i) => frame('USLT', UTF8, UNKNOWN_LANGUAGE, `${i || ''}\0`, text));
  if (name === RECORDING_ID.name && /^[!-~]{1,64}$/.test(only)) return [frame('UFID', RECORDING_ID.owner, '\0', only)];
  if (name.startsWith('RATING:') && /^(0(\.\d+)?|1(\.0+)?)$/.test(only)) {
    const user = name.slice('RATING:'.length).toLowerCase();
    return [frame('POPM', user, Uint8Array.of(0, Math.round(Number(only) * TOP_RATING)))];
  }
  const urlId = URL_FRAMES.get(name);
  const areUrls = values.every((value) => /^https?:\/\/[!-~]+$/.test(value));
  return urlId && areUrls && (only || urlId === 'WOAR') ? values.map((url) => frame(urlId, url)) : undefined;
}

function pictureFrame({ type, mimeType, description, data }: Picture): Frame {
  const typeByte = Uint8Array.of(type <= LAST_PICTURE_TYPE ? type : 0);
  return frame('APIC', UTF8, withoutNul(mimeType), '\0', typeByte, withoutNul(description), '\0', data);
}

/** No bytes at all if there is nothing to say. */
export function id3v2Tag({ fields, pictures }: Tags): Buffer {
  const groups = groupsOf(fields);
  const joint = [...countFrames(groups), ...creditFrames(groups)];
  const single = [...groups].flatMap(
    ([name, values]) => ownFrames(name, values) ?? [textFrame('TXXX', [DESCRIPTIONS.get(name) ?? name, ...values])],
  );
  const body = [...joint, ...single, ...pictures.map(pictureFrame)].flat();
  checkHeldSize('an ID3v2 tag', sizeOf(body));
  return Buffer.concat(body.length > 0 ? [Buffer.from('ID3\x04\0\0'), syncsafeBytes(sizeOf(body)), ...body] : []);
}
