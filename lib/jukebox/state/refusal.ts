// How the jukebox says no. The file tree turns the reason into an errno, and the MPD server into an error number.

/** `state` means that the request is sound, but not while the player is as it is now. */
export type Reason = 'invalid' | 'denied' | 'password' | 'missing' | 'exists' | 'full' | 'state';

/** Where mpd refuses the same thing, the message is mpd's, since some clients match on it. */
export class Refusal extends Error {
  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(message);
  }
}

export const invalid = (message: string): Refusal => new Refusal('invalid', message);
export const denied = (message: string): Refusal => new Refusal('denied', message);
export const missing = (message: string): Refusal => new Refusal('missing', message);
export const badPosition = (): Refusal => invalid('Bad song index');

/** Gives undefined in place of a refusal. */
export function unlessRefused<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
