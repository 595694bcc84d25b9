// An address, a port and options, as a user writes them for a network device or receiver: `[::1]:1704?pcm&buffer=500`.

import { usageError } from '../base/errors';

/** Where we listen unless told an address. */
export const LOOPBACK = '127.0.0.1';

export const MAX_PORT = 65535;

/** What an option takes: nothing, any text, or a whole number in a range. */
type OptionKind = 'flag' | 'text' | readonly [lowest: number, highest: number];

type OptionValues<Kinds> = {
  readonly [Name in keyof Kinds]?: Kinds[Name] extends 'flag' ? true : Kinds[Name] extends 'text' ? string : number;
};

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface EndpointForm<Kinds> extends Partial<Address> {
  /** As messages show it, such as `rtp:HOST:PORT`. A host or port that may be left out has its default beside this. */
  readonly usage: string;
  readonly options: Kinds;
}

function parseOptions<Kinds extends Record<string, OptionKind>>(query: string, kinds: Kinds): OptionValues<Kinds> {
  const values: Record<string, true | string | number> = {};
  for (const [name, text] of new URLSearchParams(query)) {
    if (!Object.hasOwn(kinds, name)) {
      const known = Object.keys(kinds).join(', ');
      throw usageError(`there is no option '${name}'${known && `; the options are ${known}`}`);
    }
    const kind = kinds[name]!;
    if ((kind === 'flag') !== (text === '')) throw usageError(`${name} takes ${text ? 'no' : 'a'} value`);
    if (typeof kind !== 'string' && !(/^\d+$/.test(text) && Number(text) >= kind[0] && Number(text) <= kind[1])) {
      throw usageError(`${name} is a whole number from ${kind[0]} to ${kind[1]}`);
    }
    values[name] = kind === 'flag' ? true : kind === 'text' ? text : Number(text);
  }
  return values as OptionValues<Kinds>;
}

/** `text` is what follows the scheme. A lone number is a port, and any other lone word a host. */
export function parseEndpoint<const Kinds extends Record<string, OptionKind>>(
  text: string,
  form: EndpointForm<Kinds>,
): Address & OptionValues<Kinds> {
  const match = /^(?:\[([^\]]+)\]|([^:/?[\]]*))(?::(\d+))?(?:\?(.*))?$/s.exec(text.replace(/^\d+(\?|$)/, ':$&'));
  const host = match?.[1] || match?.[2] || form.host;
  const port = Number(match?.[3] ?? form.port);
  if (!match || host === undefined || !(port >= 1 && port <= MAX_PORT)) {
    throw usageError(`the form is ${form.usage}, with a port from 1 to ${MAX_PORT}`);
  }
  return { ...parseOptions(match[4] ?? '', form.options), host, port };
}
