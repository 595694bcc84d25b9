// The settings that `ctl` shows and takes, MPD's modes among them.

import type { Events, Topic } from './events';
import { invalid } from './refusal';
import type { Right } from './rights';
import type { Store } from './store';
import { nameOf, type User, type Users } from './users';

type Switch = 'off' | 'on';

export interface Values {
  volume: number;
  fill: Switch | 'albums';
  /** `NO_MOOD`, or a name. */
  mood: string;
  fair: Switch;
  repeat: Switch;
  random: Switch;
  single: Switch | 'oneshot';
  consume: Switch;
  /** In seconds. */
  crossfade: number;
  replaygain: 'off' | 'track' | 'album' | 'auto';
  output: Switch;
}

export type Setting = keyof Values;

export const NO_MOOD = 'none';

interface Rule<Value> {
  readonly initial: Value;
  readonly parse: (text: string) => Value;
  readonly right?: Right;
  readonly topic?: Topic;
}

/** The first is the initial value. 0 and 1 stand for off and on. */
function oneOf<const Choice extends string>(...choices: Choice[]): Rule<Choice> {
  function parse(text: string): Choice {
    const word = text === '0' ? 'off' : text === '1' ? 'on' : text.toLowerCase();
    if (choices.includes(word as Choice)) return word as Choice;
    throw invalid(`'${text}' is not one of ${choices.join(', ')}`);
  }
  return { initial: choices[0]!, parse };
}

function upTo(highest: number, initial: number): Rule<number> {
  function parse(text: string): number {
    if (/^\d+$/.test(text) && Number(text) <= highest) return Number(text);
    throw invalid(`'${text}' is not a whole number from 0 to ${highest}`);
  }
  return { initial, parse };
}

const RULES: { readonly [Name in Setting]: Rule<Values[Name]> } = {
  volume: { ...upTo(100, 100), right: 'volume', topic: 'volume' },
  fill: oneOf('off', 'on', 'albums'),
  mood: { initial: NO_MOOD, parse: (text) => text },
  fair: oneOf('off', 'on'),
  repeat: oneOf('off', 'on'),
  random: oneOf('off', 'on'),
  single: oneOf('off', 'on', 'oneshot'),
  consume: oneOf('off', 'on'),
  // The player holds both sides of a fade in memory, and takes no more.
  crossfade: upTo(60, 0),
  replaygain: oneOf('off', 'track', 'album', 'auto'),
  output: { ...oneOf('on', 'off'), topic: 'output' },
};

export const SETTINGS = Object.keys(RULES) as Setting[];

export const parseSetting = (name: Setting, text: string): Values[Setting] => RULES[name].parse(text);

export class Settings {
  readonly values: Readonly<Values>;

  constructor(
    private readonly store: Store,
    private readonly events: Events,
    private readonly users: Users,
  ) {
    const initial = Object.fromEntries(SETTINGS.map((name) => [name, RULES[name].initial]));
    this.values = { ...initial, ...store.recall<Values>('settings') } as Values;
  }

  set(user: User, name: Setting, text: string): void {
    const { right = 'global-prefs', topic = 'options' } = RULES[name];
    this.users.require(user, right);
    const value = parseSetting(name, text);
    if (value === this.values[name]) return;
    this.store.keep('settings', Object.assign(this.values, { [name]: value }));
    this.events.emit(topic, [name, value, nameOf(user)]);
  }

  /** Stops short of 0 and 100. */
  changeVolume(user: User, change: number): void {
    this.set(user, 'volume', String(Math.max(0, Math.min(100, this.values.volume + change))));
  }

  /** Calls back with the name of each setting that changes. */
  watch(onChange: (name: Setting) => void): void {
    this.events.listen(({ topic, rows }) => {
      if (topic === 'options' || topic === 'volume' || topic === 'output') onChange(rows[0]![0] as Setting);
    });
  }
}
