// The language of `ctl`, which lines of the schedule speak too.

import { parseSeconds } from '../../base/text';
import type { Deck } from '../queue/deck';
import type { Moods } from '../music/moods';
import type { Picks } from '../queue/picks';
import { invalid } from '../state/refusal';
import type { Scanner } from '../music/scanner';
import { parseSetting, SETTINGS, type Setting, type Settings } from '../state/settings';
import type { Track } from '../music/track';
import type { User } from '../state/users';

export interface Controlled {
  readonly deck: Deck;
  readonly moods: Moods;
  readonly picks: Picks;
  readonly scanner: Scanner;
  readonly settings: Settings;
  /** One of the sounds of a scratch, if there are any. */
  scratchSound(): Track | undefined;
}

/** A line that has been parsed. */
export type Order = (jukebox: Controlled, user: User) => void;

interface Verb {
  /** What follows the verb. Its groups are given to `parse`. */
  readonly form: RegExp;
  readonly usage: string;
  readonly parse: (...words: string[]) => Order;
}

const plain = (order: Order): Verb => ({ form: /^$/, usage: '', parse: () => order });

function seekOrder(sign: string, amount: string, percent: string): Order {
  const number = percent ? Number(amount) : parseSeconds(amount);
  if (percent && !(number <= 100)) throw invalid(`'${amount}%' is not from 0% to 100%`);
  return ({ deck }, user) =>
    deck.seek(user, (now, length) => {
      if (percent && length === 0) throw invalid('the length of this track is not known');
      const seconds = percent ? (number * length) / 100 : number;
      return sign === '' ? seconds : sign === '+' ? now + seconds : now - seconds;
    });
}

function settingVerb(name: Setting): Verb {
  function parse(text: string): Order {
    parseSetting(name, text);
    return ({ settings }, user) => settings.set(user, name, text);
  }
  return { form: /^(\S+)$/, usage: 'VALUE', parse };
}

const VERBS = new Map<string, Verb>(
  Object.entries({
    ...Object.fromEntries(SETTINGS.map((name) => [name, settingVerb(name)])),
    play: {
      form: /^(\d*)$/,
      usage: '[ID]',
      parse:
        (id) =>
        ({ deck, picks }, user) =>
          deck.play(user, id ? picks.entryWithId(Number(id)) : undefined),
    },
    pause: plain(({ deck }, user) => deck.pause(user, true)),
    stop: plain(({ deck }, user) => deck.stop(user)),
    next: plain(({ deck }, user) => deck.next(user)),
    previous: plain(({ deck }, user) => deck.previous(user)),
    nomore: plain(({ deck }, user) => deck.noMore(user)),
    scratch: plain((jukebox, user) => jukebox.deck.scratch(user, jukebox.scratchSound())),
    clear: plain(({ picks }, user) => picks.clear(user)),
    seek: { form: /^([-+]?)([\d:.]+)(%?)$/, usage: '[+-]TIME or [+-]N%', parse: seekOrder },
    volume: {
      form: /^([-+]?\d+)%?$/,
      usage: '[+-]N',
      parse: (text) =>
        /^[-+]/.test(text)
          ? ({ settings }, user) => settings.changeVolume(user, Number(text))
          : settingVerb('volume').parse(text),
    },
    move: {
      form: /^(\d+)\s+(\d+)$/,
      usage: 'ID POS',
      parse:
        (id, to) =>
        ({ picks }, user) =>
          picks.move(user, [picks.entryWithId(Number(id))], Number(to)),
    },
    remove: {
      form: /^(\d+)$/,
      usage: 'ID',
      parse:
        (id) =>
        ({ picks }, user) =>
          picks.remove(user, [picks.entryWithId(Number(id))]),
    },
    adopt: {
      form: /^(\d+)$/,
      usage: 'ID',
      parse:
        (id) =>
        ({ picks }, user) =>
          picks.adopt(user, picks.entryWithId(Number(id))),
    },
    rescan: {
      form: /^(.*?)\/*$/,
      usage: '[PATH]',
      parse:
        (path) =>
        ({ scanner }, user) =>
          void scanner.request(user, path),
    },
    mood: {
      form: /^(.*)$/,
      usage: 'NAME',
      parse:
        (name) =>
        ({ moods }, user) =>
          moods.choose(user, name),
    },
  } satisfies Record<string, Verb>),
);

export function parseOrder(line: string): Order {
  const [, word = '', rest = ''] = /^(\S*)\s*(.*)$/s.exec(line) ?? [];
  // MPD's name for the setting is taken too.
  const name = word.toLowerCase().replace('replay_gain_mode', 'replaygain');
  const verb = VERBS.get(name);
  if (!verb) throw invalid(`there is no command '${word}'`);
  const words = verb.form.exec(rest)?.slice(1);
  if (!words) throw invalid(`usage: ${name} ${verb.usage}`.trim());
  return verb.parse(...words);
}

/** The settings, as lines that can be obeyed. */
export function settingLines({ moods, settings }: Controlled): string[] {
  return SETTINGS.map((name) => `${name} ${name === 'mood' ? moods.activeName : settings.values[name]}`);
}
