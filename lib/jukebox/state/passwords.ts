// Salted password hashes, and the slowing of guesses.

import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const SALT_BYTES = 16;
const HASH_BYTES = 32;
/** scrypt's N. It takes 16 MiB and some tens of milliseconds, off the main thread. */
const COST = 16384;
const WRONG_GUESS_MS = 1000;

const derive = (secret: string, salt: Buffer, cost: number): Promise<Buffer> =>
  new Promise((resolve, reject) => {
    scrypt(secret.normalize(), salt, HASH_BYTES, { cost }, (error, key) => (error ? reject(error) : resolve(key)));
  });

/** As `scrypt:COST:SALT:HASH`. */
export async function hashPassword(secret: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  return ['scrypt', COST, salt.toString('hex'), (await derive(secret, salt, COST)).toString('hex')].join(':');
}

/** Takes as long with no hash as with one, so that the time tells nothing of who has a password. */
async function matches(secret: string, stored = ''): Promise<boolean> {
  const [, cost = COST, salt = '', hash] = stored.split(':');
  const key = await derive(secret, Buffer.from(salt, 'hex'), Number(cost));
  return hash !== undefined && timingSafeEqual(key, Buffer.from(hash, 'hex'));
}

/** Guesses from one place take turns, and a wrong one holds its turn for a second: more connections gain nothing. */
export class PasswordChecker {
  private readonly lastTurns = new Map<string, Promise<unknown>>();

  async check(secret: string, stored: string | undefined, place: string, hasLeft: () => boolean): Promise<boolean> {
    const attempt = async (): Promise<boolean> =>
      !hasLeft() && ((await matches(secret, stored)) || sleep(WRONG_GUESS_MS, false));
    const turn = (this.lastTurns.get(place) ?? Promise.resolve()).then(attempt, attempt);
    this.lastTurns.set(place, turn);
    try {
      return await turn;
    } finally {
      if (this.lastTurns.get(place) === turn) this.lastTurns.delete(place);
    }
  }
}
