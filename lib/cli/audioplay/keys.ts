// From the bytes that a terminal sends to the names of keys.

/** By what follows the escape and its `[` or `O`. Terminals differ over Home. */
const SEQUENCES: Readonly<Record<string, string>> = {
  A: 'up',
  B: 'down',
  C: 'right',
  D: 'left',
  H: 'home',
  '1~': 'home',
  '7~': 'home',
};

/* eslint-disable no-control-regex -- keys begin with an escape */
const KEY = /\x1b[[O]([0-?]*[@-~])|[^]/g;
const UNFINISHED = /\x1b([[O][0-?]{0,16})?$/;

/** A key is a character, or a name from `SEQUENCES`. Other sequences are dropped whole, lest they be taken for letters. */
export class KeyParser {
  private unfinished = '';

  parse(bytes: Buffer): string[] {
    const text = this.unfinished + bytes.toString('latin1');
    this.unfinished = UNFINISHED.exec(text)?.[0] ?? '';
    const matches = [...text.slice(0, text.length - this.unfinished.length).matchAll(KEY)];
    return matches.flatMap(([character, sequence]) => (sequence ? (SEQUENCES[sequence] ?? []) : character));
  }
}
