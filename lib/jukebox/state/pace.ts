// Long loops share the main thread with the player and the other clients.

import { setImmediate as nextTurn } from 'node:timers/promises';

/** Far less than the output's buffer, and than a person would notice. */
const TURN_MS = 8;

export class Pace {
  private endsAt = performance.now() + TURN_MS;

  /** When this is true, await `rest`. */
  get isDue(): boolean {
    return performance.now() > this.endsAt;
  }

  async rest(): Promise<void> {
    await nextTurn();
    this.restart();
  }

  restart(): void {
    this.endsAt = performance.now() + TURN_MS;
  }
}

/** Reading the clock costs more than most work on one item. */
const ITEMS_PER_LOOK = 64;

/** `Array.forEach` that lets others run. The array must not change meanwhile. */
export async function forEachInTurns<Item>(items: readonly Item[], work: (item: Item) => void): Promise<void> {
  const pace = new Pace();
  for (let index = 0; index < items.length; index++) {
    work(items[index]!);
    if (index % ITEMS_PER_LOOK === 0 && pace.isDue) await pace.rest();
  }
}

export async function filterInTurns<Item>(items: readonly Item[], keeps: (item: Item) => boolean): Promise<Item[]> {
  const kept: Item[] = [];
  await forEachInTurns(items, (item) => keeps(item) && kept.push(item));
  return kept;
}
