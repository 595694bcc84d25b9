// Lines of `ctl` and `queue` that are obeyed at a set local time, with the rights of whoever wrote them.

import { errorMessage } from '../../base/errors';
import { textLines } from '../../library/text-lines';
import { parseAppointment, type Appointment } from './appointment';
import { checkLimit, type Draft } from '../state/documents';
import type { Events } from '../state/events';
import { denied, invalid } from '../state/refusal';
import type { Store } from '../state/store';
import { nameOf, type User, type Users } from '../state/users';

const MAX_LINES_EACH = 100;
const MAX_LINES = 10_000;
export const MAX_SCHEDULE_BYTES = 4 * 1024 * 1024;

/** The clock is looked at this often, since it may be set, and timers stop while the machine sleeps. */
const LOOK_EVERY_MS = 10_000;
/** A line that is later than this is not obeyed: no one wants the morning's alarm at noon. */
const MAX_LATE_MS = 10 * 60_000;

interface Parts {
  readonly events: Events;
  readonly store: Store;
  readonly users: Users;
  readonly obey: (user: User, file: 'ctl' | 'queue', text: string) => Promise<void> | void;
}

const lineFor = (reader: User, { user, line }: Appointment): string =>
  user === reader ? line : `${nameOf(user)}: ${line}`;

const contentFor = (reader: User, appointments: readonly Appointment[]): Buffer =>
  Buffer.from(appointments.map((appointment) => `${lineFor(reader, appointment)}\n`).join(''));

export class Schedule {
  private appointments: Appointment[];
  /** Daily lines up to this time have been dealt with. */
  private lookedAt = Date.now();
  private timer: NodeJS.Timeout | undefined;
  private lastRun: Promise<void> = Promise.resolve();

  constructor(private readonly parts: Parts) {
    const rows = parts.store.rows<{ user: User; line: string }>('SELECT * FROM schedule ORDER BY serial');
    this.appointments = [...rows].map(({ user, line }) => parseAppointment(user, line));
    this.setTimer();
  }

  /** Another's line begins with their name and a colon. */
  read(user: User): Buffer {
    this.parts.users.require(user, 'read');
    return contentFor(user, this.appointments);
  }

  /** The text replaces the user's own lines. Another's stays, unless an admin leaves it out. */
  edit(user: User): Draft {
    const { users } = this.parts;
    users.require(user, 'play');
    this.look();
    const before = this.appointments;
    const shown = new Map(before.map((appointment) => [lineFor(user, appointment), appointment]));
    const isPast = ({ dueAfter }: Appointment): boolean => dueAfter(Date.now()) <= Date.now();

    function appointmentFor(line: string): Appointment {
      if (shown.has(line)) return shown.get(line)!;
      if (/^\S+:\s/.test(line)) throw denied("another's line can only be kept or left out");
      const appointment = parseAppointment(user, line);
      if (isPast(appointment)) throw invalid(`the time has passed: ${appointment.line}`);
      return appointment;
    }

    const save = (content: Buffer): void => {
      const lines = textLines(content).filter((line) => /^[^#]/.test(line));
      checkLimit(lines.length, MAX_LINES, 'lines in the schedule');
      const isAdmin = users.has(user, 'admin');
      const written = lines.map(appointmentFor).filter((each) => !isPast(each) && (isAdmin || each.user === user));
      const kept = this.appointments.filter((each) => each.user !== user && !(isAdmin && before.includes(each)));
      checkLimit(written.filter((each) => each.user === user).length, MAX_LINES_EACH, 'lines for each user');
      checkLimit(kept.length + written.length, MAX_LINES, 'lines in the schedule');
      this.look();
      this.replace([...kept.filter((each) => !isPast(each)), ...written], ['schedule', nameOf(user)]);
    };
    return { content: contentFor(user, before), save };
  }

  private replace(appointments: Appointment[], row: string[]): void {
    const { events, store } = this.parts;
    this.appointments = appointments;
    this.setTimer();
    store.write('DELETE FROM schedule');
    for (const { user, line } of appointments) store.write('INSERT INTO schedule VALUES (NULL, ?, ?)', user, line);
    events.emit('schedule', row);
  }

  private setTimer(): void {
    clearTimeout(this.timer);
    if (this.appointments.length === 0) return;
    const waitMs = Math.min(...this.appointments.map(({ dueAfter }) => dueAfter(this.lookedAt) - Date.now()));
    this.timer = setTimeout(() => this.look(), Math.max(0, Math.min(waitMs, LOOK_EVERY_MS)));
  }

  /** Obeys what is due, in order of time and then of writing. */
  private look(): void {
    const [since, now] = [this.lookedAt, Date.now()];
    this.lookedAt = now;
    const due = this.appointments
      .filter(({ dueAfter }) => dueAfter(since) <= now)
      .sort((a, b) => a.dueAfter(since) - b.dueAfter(since));
    for (const appointment of due) {
      const lateMs = now - appointment.dueAfter(now - MAX_LATE_MS);
      const isInTime = lateMs >= 0 && lateMs <= MAX_LATE_MS;
      const rest = this.appointments.filter((each) => each.isDaily || each !== appointment);
      this.parts.events.changeUnasked(() => this.replace(rest, ['due', nameOf(appointment.user), appointment.line]));
      this.lastRun = this.lastRun.then(() => this.run(appointment, isInTime));
    }
    this.setTimer();
  }

  private async run({ user, line, file, text }: Appointment, isInTime: boolean): Promise<void> {
    try {
      if (!isInTime) throw invalid('its time passed while the jukebox was not running');
      await this.parts.obey(user, file, text);
    } catch (error) {
      this.parts.events.trouble(`${nameOf(user)}'s line '${line}' was not obeyed: ${errorMessage(error)}`);
    }
  }
}
