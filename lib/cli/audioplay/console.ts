// The player on a terminal: its keys, and the line that shows where it is.

import { clockTime, escapeControls } from '../../base/text';
import { fileSource } from '../../io/reader';
import { YieldingSource } from '../../io/yielding-source';
import { describeAudio } from '../../media/describe';
import { FULL_LEVEL } from '../../mix/gain';
import type { Listed, ListQueue } from '../../play/list-queue';
import type { Player, Status } from '../../play/player';
import type { DecodeSettings } from '../../play/sequence';
import { statusLine } from '../status-line';
import { isTerminal } from '../stdio';
import { Terminal } from './terminal';

const REDRAW_MS = 200;
const NOTE_MS = 3000;
const HELP = 'space pause, n next, p previous, left/right 10 s, down/up 60 s, 0 restart, +/- volume, m mute, q quit';

/** About 3 dB. */
const VOLUME_STEP = 5;

export interface Session {
  readonly player: Player<Listed>;
  readonly queue: ListQueue;
  readonly settings: DecodeSettings;
  readonly playsStdin: boolean;
  quit(): void;
}

/** The length of the file that is playing. Finding it may take a pass over the file, which is done in the background. */
class TrackLength {
  private measured: { readonly path: Buffer; source?: YieldingSource; seconds?: number } | undefined;

  constructor(private readonly settings: DecodeSettings) {}

  secondsOf(path: Buffer | undefined): number | undefined {
    if (path !== this.measured?.path) {
      this.measured?.source?.close();
      this.measured = path && { path };
      // A fault in the file is for the decoder to report.
      this.measure().catch(() => undefined);
    }
    return this.measured?.seconds;
  }

  private async measure(): Promise<void> {
    const { measured } = this;
    if (!measured) return;
    const source = (measured.source = new YieldingSource(fileSource(measured.path)));
    measured.seconds = (await describeAudio(source, this.settings).finally(() => source.close())).seconds;
  }
}

/** What the keys do. Each action may return a note to show. */
class Controls {
  readonly length: TrackLength;
  private unmutedVolume = FULL_LEVEL;

  constructor(private readonly session: Session) {
    this.length = new TrackLength(session.settings);
  }

  obey(key: string): string | void {
    const { player, queue } = this.session;
    const status = player.status();
    const { entry, state } = status;
    if (!entry) return;
    switch (key.toLowerCase()) {
      case ' ':
        return player.setPaused(state !== 'paused');
      case 'n':
      case '>':
        return this.skip(entry);
      case 'p':
      case '<': {
        const previous = queue.before(entry);
        return previous ? player.playFrom(previous) : this.seekBy(-Infinity, status);
      }
      case 'left':
        return this.seekBy(-10, status);
      case 'right':
        return this.seekBy(10, status);
      case 'down':
        return this.seekBy(-60, status);
      case 'up':
        return this.seekBy(60, status);
      case '0':
      case 'home':
        return this.seekBy(-Infinity, status);
      case '+':
      case '=':
        return this.setVolume(player.volume + VOLUME_STEP);
      case '-':
      case '_':
        return this.setVolume(player.volume - VOLUME_STEP);
      case 'm':
        if (player.volume === 0) return this.setVolume(this.unmutedVolume);
        this.unmutedVolume = player.volume;
        return this.setVolume(0);
      case 'q':
        return this.session.quit();
      default:
        return HELP;
    }
  }

  private skip(entry: Listed): void {
    const next = this.session.queue.after(entry);
    if (next) this.session.player.playFrom(next);
    else this.session.quit();
  }

  /** Stops at the start of the track, and goes on to the next from its end. */
  private seekBy(change: number, { entry, track, seconds }: Status<Listed>): string | void {
    if (!track) return;
    if (seconds + change >= (this.length.secondsOf(track.path) ?? Infinity)) return this.skip(entry!);
    if (!this.session.player.seek(seconds + change)) return 'cannot seek in a broadcast or a pipe';
  }

  private setVolume(level: number): void {
    this.session.player.volume = Math.max(0, Math.min(level, FULL_LEVEL));
  }
}

/**
 * Runs until the function that it returns is called. Keys are taken where stdin is the terminal, or is the audio.
 * In the second case they wait for the sound, since the program that writes it may be asking for a password.
 */
export function attachConsole(session: Session): () => void {
  const { player, playsStdin } = session;
  const showsStatus = isTerminal(2);
  const controls = new Controls(session);
  const terminal = new Terminal(isTerminal(0) || playsStdin ? obey : undefined);
  let mayBegin = !playsStdin;
  let note: { text: string; untilMs: number } | undefined;

  function draw(): void {
    const { state, entry, track, title, seconds } = player.status();
    mayBegin ||= state === 'playing';
    if (!entry || !mayBegin || !terminal.take() || !showsStatus) return;
    const totalSeconds = controls.length.secondsOf(track?.path);
    const total = totalSeconds === undefined ? '' : ` / ${clockTime(Math.floor(totalSeconds), 0)}`;
    const volume = player.volume === FULL_LEVEL ? '' : `  volume ${player.volume}`;
    const label = note && performance.now() < note.untilMs ? note.text : (title ?? track?.name ?? entry.name);
    statusLine.show(`[${state}] ${clockTime(Math.floor(seconds), 0)}${total}${volume}  ${escapeControls(label)}`);
  }

  function obey(key: string): void {
    const text = controls.obey(key);
    note = text ? { text, untilMs: performance.now() + NOTE_MS } : undefined;
    draw();
  }

  const timer = setInterval(draw, REDRAW_MS);
  draw();
  return () => {
    clearInterval(timer);
    controls.length.secondsOf(undefined);
    terminal.leave();
  };
}
