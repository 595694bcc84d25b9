// The player on a terminal: its keys, and the line that shows where it is.

import type { Player, Status } from '../../play/player';
import { clockTime, escapeControls } from '../../base/text';
import { statusLine } from '../status-line';
import { isTerminal } from '../stdio';
import { Terminal } from './terminal';

const REDRAW_MS = 200;
const NOTE_MS = 3000;
const HELP = 'space pause, n next, p previous, left/right 10 s, down/up 60 s, 0 restart, q quit';

/** An action that returns false could not be done. */
const ACTIONS: readonly (readonly [keys: readonly string[], action: (player: Player) => boolean | void])[] = [
  [[' '], (player) => player.togglePause()],
  [['n', '>'], (player) => player.next()],
  [['p', '<'], (player) => player.previous()],
  [['left'], (player) => player.seekBy(-10)],
  [['right'], (player) => player.seekBy(10)],
  [['down'], (player) => player.seekBy(-60)],
  [['up'], (player) => player.seekBy(60)],
  [['0', 'home'], (player) => player.seekBy(-Infinity)],
  [['q'], (player) => player.quit()],
];

function describe({ state, seconds, totalSeconds, label }: Status, note: string | undefined): string {
  const total = totalSeconds === undefined ? '' : ` / ${clockTime(Math.floor(totalSeconds), 0)}`;
  return `[${state}] ${clockTime(Math.floor(seconds), 0)}${total}  ${note ?? escapeControls(label)}`;
}

/**
 * Runs until the function that it returns is called. Keys are taken where stdin is the terminal, or is the audio.
 * In the second case they wait for the sound, since the program that writes it may be asking for a password.
 */
export function attachConsole(player: Player, playsStdin: boolean): () => void {
  const showsStatus = isTerminal(2);
  const terminal = new Terminal(isTerminal(0) || playsStdin ? obey : undefined);
  let mayBegin = !playsStdin;
  let note: { text: string; untilMs: number } | undefined;

  function draw(): void {
    mayBegin ||= player.status().state === 'playing';
    if (!mayBegin || !terminal.take() || !showsStatus) return;
    statusLine.show(describe(player.status(), note && performance.now() < note.untilMs ? note.text : undefined));
  }

  function obey(key: string): void {
    const action = ACTIONS.find(([keys]) => keys.includes(key.toLowerCase()))?.[1];
    const text = !action ? HELP : action(player) === false ? 'cannot seek in a broadcast or a pipe' : undefined;
    note = text === undefined ? undefined : { text, untilMs: performance.now() + NOTE_MS };
    draw();
  }

  const timer = setInterval(draw, REDRAW_MS);
  draw();
  return () => {
    clearInterval(timer);
    terminal.leave();
  };
}
