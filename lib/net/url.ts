import { malformed, unsupported } from '../base/errors';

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

/** As it may be shown, even if it is bad: with no user or password. */
export function urlName(text: string, base?: URL): string {
  const whole = URL.canParse(text, base?.href) ? new URL(text, base).href : text;
  return whole.replace(/^([^/]*\/\/)[^/]*@/, '$1');
}
