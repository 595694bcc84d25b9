// The `rooms` file: the Snapcast clients of a mixer, and the volume, mute and latency of each.

import { escapeControls } from '../../../base/text';
import { controlFile } from '../../../fs/control-file';
import { MAX_DELAY_MS, type Settings } from '../../../net/snapcast';
import { badLine, parseLevel, parseSwitch, showSwitch, wordsOf } from '../../control-line';
import type { Source } from '../device';

export type RoomSettings = Omit<Settings, 'bufferMs'>;

const FIRST_SETTINGS: RoomSettings = { volume: 100, muted: false, latency: 0 };

/** Of rooms whose settings are kept for their return. The one that was changed longest ago is forgotten first. */
const MAX_REMEMBERED = 1024;

const MAX_WORD_LENGTH = 64;

const FORMS = 'the lines are volume ROOM N, mute ROOM, unmute ROOM and latency ROOM MS';

/** A client's text as one word of a line. */
export const asWord = (text: string): string =>
  escapeControls(text.slice(0, MAX_WORD_LENGTH)).replace(/\s/g, '_') || '-';

/** A connected client. Those with the same id are one room, and share its settings. */
export interface Member {
  readonly id: string;
  readonly hostName: string;
  readonly address: string;
  /** Its server's buffer, which its latency is taken from. */
  readonly bufferMs: number;
  tell(settings: RoomSettings): void;
}

type Change = (present: RoomSettings) => Partial<RoomSettings>;

function parseChange(verb: string, words: readonly string[], line: string, members: readonly Member[]): Change {
  const [word = ''] = words;
  if (verb === 'volume' && words.length === 1) {
    const change = parseLevel(word, line);
    return ({ volume }) => ({ volume: change(volume) });
  }
  if (verb === 'latency' && words.length === 1) {
    const most = Math.min(...members.map(({ bufferMs }) => bufferMs));
    if (/^[-+]?\d+$/.test(word) && Number(word) >= -MAX_DELAY_MS && Number(word) <= most) {
      return () => ({ latency: Number(word) });
    }
    throw badLine(line, `a latency is a whole number of milliseconds from ${-MAX_DELAY_MS} to ${most}`);
  }
  if (verb === 'mute' && words.length <= 1) {
    const muted = word === '' || parseSwitch(word, line);
    return () => ({ muted });
  }
  if (verb === 'unmute' && words.length === 0) return () => ({ muted: false });
  throw badLine(line, FORMS);
}

export class Rooms {
  private static readonly ofSource = new WeakMap<Source, Rooms>();
  private readonly members = new Set<Member>();
  private readonly settings = new Map<string, RoomSettings>();

  readonly file = controlFile('rooms', {
    status: () => [...this.members].map((member) => this.describe(member)),
    obey: (lines) => {
      for (const action of lines.map((line) => this.parseLine(line))) action();
    },
  });

  /** All the `snap:` devices of a mixer share one. */
  static of(source: Source): Rooms {
    const rooms = Rooms.ofSource.get(source) ?? new Rooms();
    Rooms.ofSource.set(source, rooms);
    return rooms;
  }

  settingsOf(id: string): RoomSettings {
    return this.settings.get(id) ?? FIRST_SETTINGS;
  }

  join(member: Member): void {
    this.members.add(member);
  }

  leave(member: Member): void {
    this.members.delete(member);
  }

  /** `from` is the member that reported the change itself, and so need not be told. */
  change(id: string, change: Partial<RoomSettings>, from?: Member): void {
    const settings = { ...this.settingsOf(id), ...change };
    this.settings.delete(id);
    this.settings.set(id, settings);
    if (this.settings.size > MAX_REMEMBERED) this.settings.delete(this.settings.keys().next().value!);
    for (const member of this.members) if (member.id === id && member !== from) member.tell(settings);
  }

  private describe({ id, address, hostName }: Member): string {
    const { volume, muted, latency } = this.settingsOf(id);
    return `${id} volume ${volume} mute ${showSwitch(muted)} latency ${latency} ${address} ${hostName}`;
  }

  /** Checks a line, and returns how to carry it out. */
  private parseLine(line: string): () => void {
    const [verb, room, ...words] = wordsOf(line);
    if (room === undefined) throw badLine(line, FORMS);
    const key = [...this.members].some(({ id }) => id === room) ? 'id' : 'hostName';
    const members = [...this.members].filter((member) => member[key] === room);
    const change = parseChange(verb, words, line, members);
    if (members.length === 0) throw badLine(line, 'there is no such room');
    return () => new Set(members.map(({ id }) => id)).forEach((id) => this.change(id, change(this.settingsOf(id))));
  }
}
