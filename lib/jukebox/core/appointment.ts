// One line of the schedule.

import { invalid } from '../state/refusal';
import type { User } from '../state/users';
import { parseOrder } from './control';

const MAX_LINE_LENGTH = 8192;

const LINE =
  /^(?:(once|daily)\s+)?(?:(\d{4})-(\d\d)-(\d\d)(?:T|\s+))?(\d\d?):([0-5]\d)(?::([0-5]\d))?\s+(?:(once|daily)\s+)?(?:(ctl|queue)\s+)?(\S.*)$/is;

export interface Appointment {
  readonly user: User;
  /** In the form that is shown. */
  readonly line: string;
  readonly file: 'ctl' | 'queue';
  readonly text: string;
  readonly isDaily: boolean;
  /** Its first time after a moment. For a line with a date, that date. */
  readonly dueAfter: (time: number) => number;
}

const twoDigits = (number: number): string => String(number).padStart(2, '0');
const dateText = (date: Date): string =>
  [date.getFullYear(), date.getMonth() + 1, date.getDate()].map(twoDigits).join('-');

/** A time with no date is daily unless it says `once`, which makes it the next such time. */
export function parseAppointment(user: User, written: string): Appointment {
  const [, before, year, month, day, hours, minutes, seconds, after, named, text] = LINE.exec(written) ?? [];
  const repetition = (before ?? after)?.toLowerCase();
  if (!text || Number(hours) > 23 || (year && repetition === 'daily') || written.length > MAX_LINE_LENGTH) {
    throw invalid(`'${written.slice(0, 80)}' is not [daily | once | YYYY-MM-DD] HH:MM[:SS] ctl|queue LINE`);
  }
  const file = named?.toLowerCase() === 'queue' ? 'queue' : 'ctl';
  if (file === 'ctl') parseOrder(text);
  const clock = [hours, minutes, ...(seconds ? [seconds] : [])].map(Number);
  const on = (...date: [number, number, number]): Date => new Date(...date, clock[0], clock[1], clock[2] ?? 0);
  function nextAfter(time: number): number {
    const now = new Date(time);
    const inDays = (days: number): number => on(now.getFullYear(), now.getMonth(), now.getDate() + days).getTime();
    return inDays(0) > time ? inDays(0) : inDays(1);
  }
  const isDaily = !year && repetition !== 'once';
  const date = year ? on(Number(year), Number(month) - 1, Number(day)) : new Date(nextAfter(Date.now()));
  if (year && dateText(date) !== `${year}-${month}-${day}`) throw invalid(`there is no day ${year}-${month}-${day}`);
  const line = `${isDaily ? 'daily' : dateText(date)} ${clock.map(twoDigits).join(':')} ${file} ${text}`;
  return { user, line, file, text, isDaily, dueAfter: isDaily ? nextAfter : () => date.getTime() };
}
