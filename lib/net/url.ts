import { malformed, unsupported } from '../base/errors';

/** The one way to a URL that may be fetched: it is http or https. */
export function webUrl(text: string, base?: URL): URL {
  if (!URL.canParse(text, base?.href)) throw malformed('this is not a valid URL');
  const url = new URL(text, base);
  if (url.protocol === 'http:' || url.protocol === 'https:') return url;
  throw unsupported(`only http and https URLs can be played, not ${url.protocol.slice(0, -1)}`);
}

/** As it may be shown, even if it is bad: with no user or password. */
export function urlName(text: string, base?: URL): string {
  const whole = URL.canParse(text, base?.href) ? new URL(text, base).href : text;
  return whole.replace(/^([^/]*\/\/)[^/]*@/, '$1');
}
