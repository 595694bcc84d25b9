import { malformed, unsupported } from '../base/errors';
import type { Address } from './endpoint';

const FILE_URL_START = /^file:(\/\/(localhost)?)?(?=\/)/i;

export const isUrl = (text: string): boolean => /^[a-z][a-z\d+.-]+:\/\//i.test(text);

export const isRemote = (text: string): boolean => isUrl(text) && !FILE_URL_START.test(text);

/** Undefined if it is not a `file:` URL of this machine. */
export const pathOfFileUrl = (text: string): Buffer | undefined =>
  FILE_URL_START.test(text) ? percentDecoded(text.replace(FILE_URL_START, '')) : undefined;

/** Undoes the `%20` of URLs. */
export function percentDecoded(text: string): Buffer {
  const bytes = Buffer.from(text).toString('latin1');
  return Buffer.from(
    bytes.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  );
}

/** The one way to a URL that may be fetched: it is http or https. It has `base`'s password if it has its origin. */
export function webUrl(text: string, base?: URL): URL {
  if (!URL.canParse(text, base?.href)) throw malformed('this is not a valid URL');
  const url = new URL(text, base);
  if (base?.origin === url.origin && !url.username && !url.password) {
    [url.username, url.password] = [base.username, base.password];
  }
  if (url.protocol === 'http:' || url.protocol === 'https:') return url;
  throw unsupported(`only http and https URLs can be played, not ${url.protocol.slice(0, -1)}`);
}

/** The server of an http or https URL, as a socket takes it. */
export const serverOf = ({ hostname, port, protocol }: URL): Address => ({
  host: hostname.replace(/^\[|\]$/g, ''),
  port: Number(port || (protocol === 'http:' ? 80 : 443)),
});

/** As it may be shown, even if it is bad: with no user or password. */
export function urlName(text: string, base?: URL): string {
  const whole = URL.canParse(text, base?.href) ? new URL(text, base).href : text;
  return whole.replace(/^([^/]*\/\/)[^/]*@/, '$1');
}
