// Stderr: messages, and the one line that erases itself.

import { writeFully } from '../io/sink';

/** Writes text to stderr as it is. With stderr gone there is no one to tell, so a failure is dropped. */
export function writeStderr(text: string): void {
  try {
    writeFully(2, Buffer.from(text));
  } catch {
    return;
  }
}

const ERASE_LINE = '\r\x1b[K';

/** Autowrap is off while the line is drawn, so that one too long for the terminal can still be erased. */
const unwrapped = (text: string): string => `\x1b[?7l${text}\x1b[?7h`;

let shown = false;

/** The one self-erasing line on stderr. Show it only on a terminal, and only with text that has no control characters. */
export const statusLine = {
  show(text: string): void {
    writeStderr(ERASE_LINE + unwrapped(text));
    shown = true;
  },

  clear(): void {
    if (shown) writeStderr(ERASE_LINE);
    shown = false;
  },

  /** Prints a line that stays, on any stderr. */
  printAbove(line: string): void {
    statusLine.clear();
    writeStderr(`${line}\n`);
  },
};
