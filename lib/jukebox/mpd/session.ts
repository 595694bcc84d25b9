// One conversation in MPD's protocol: lines, command lists, `idle`, and the limits on them.

import type { Socket } from 'node:net';
import { errorMessage } from '../../base/errors';
import { Condition } from '../../base/condition';
import { oneLine } from '../state/lines';
import { Pace } from '../state/pace';
import { invalid, Refusal, type Reason } from '../state/refusal';
import { SUBSYSTEMS, type Client, type Reply, type Subsystem } from './client';
import { COMMANDS } from './commands';
import { splitRequest, UnknownCommand } from './words';

const GREETING = 'OK MPD 0.23.5\n';

const MAX_LINE_BYTES = 16 * 1024;
/** mpd's limits: of a command list, and of the time that a client may neither idle, ask nor read. */
const MAX_LIST_BYTES = 2 * 1024 * 1024;
const TIMEOUT_MS = 60_000;

/** A reply is sent in pieces of about this size, and the next is not made until the client has taken the last. */
const PIECE_LENGTH = 64 * 1024;

const ERROR_NUMBERS: Readonly<Record<Reason | 'unknown' | 'system', number>> = {
  invalid: 2,
  password: 3,
  denied: 4,
  unknown: 5,
  missing: 50,
  full: 51,
  system: 52,
  state: 55,
  exists: 56,
};

type Trace = ((line: string) => void) | undefined;

function ack(error: unknown, index: number, name: string): string {
  const reason = error instanceof Refusal ? error.reason : error instanceof UnknownCommand ? 'unknown' : 'system';
  return `ACK [${ERROR_NUMBERS[reason]}@${index}] {${name}} ${oneLine(errorMessage(error))}\n`;
}

function subsystemNamed(word: string): Subsystem {
  const subsystem = SUBSYSTEMS.find((each) => each === word.toLowerCase());
  if (!subsystem) throw invalid(`Unrecognized idle event: ${word}`);
  return subsystem;
}

class Session {
  private unsent = '';
  private readonly drained = new Condition();
  private readonly pace = new Pace();
  private list: { readonly lines: string[]; readonly saysOk: boolean; sizeInBytes: number } | undefined;
  /** What it waits for, while it idles. */
  private awaited: readonly Subsystem[] | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly client: Client,
    private readonly trace: Trace,
  ) {
    socket.setTimeout(TIMEOUT_MS);
    // A client may close its side at once and still read its replies.
    socket.allowHalfOpen = true;
    socket.on('timeout', () => this.awaited ?? socket.destroy());
    socket.on('error', () => undefined);
    socket.on('drain', () => this.drained.notify());
    socket.on('close', () => {
      client.hasLeft = true;
      this.drained.notify();
    });
    // Not at once: the change may be half told, and is not yet committed.
    client.onChange = () => this.awaited && queueMicrotask(() => this.wake());
  }

  async run(): Promise<void> {
    this.socket.write(GREETING);
    let unended = Buffer.alloc(0);
    for await (const chunk of this.socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      unended = Buffer.concat([unended, chunk]);
      for (let end = unended.indexOf('\n'); end >= 0; end = unended.indexOf('\n')) {
        const line = unended.toString('utf8', 0, end).trimEnd();
        unended = unended.subarray(end + 1);
        if (end > MAX_LINE_BYTES || !(await this.take(line))) return this.send();
      }
      await this.send();
      if (unended.length > MAX_LINE_BYTES) return;
    }
  }

  /** False ends the conversation. */
  private async take(line: string): Promise<boolean> {
    const { list } = this;
    this.trace?.(`mpd <- ${this.client.place} ${/^\W*password/i.test(line) ? 'password (hidden)' : line}`);
    // This also turns away a web page that has a browser send an HTTP request here.
    if (!/^[a-z]/.test(line)) return false;
    if (line === 'noidle') this.wake(true);
    else if (this.awaited) return false;
    else if (list && line === 'command_list_end') {
      this.list = undefined;
      return this.runAll(list.lines, list.saysOk);
    } else if (list) {
      list.lines.push(line);
      return (list.sizeInBytes += Buffer.byteLength(line) + 1) <= MAX_LIST_BYTES;
    } else if (/^command_list(_ok)?_begin$/.test(line)) {
      this.list = { lines: [], saysOk: line.includes('_ok'), sizeInBytes: 0 };
    } else return this.runAll([line], false);
    return true;
  }

  /** Stops at the first command that fails. */
  private async runAll(lines: readonly string[], saysOk: boolean): Promise<boolean> {
    this.pace.restart();
    for (const [index, line] of lines.entries()) {
      let name = '';
      try {
        const [word = '', ...words] = splitRequest(line);
        const command = COMMANDS.get(word);
        if (!command) throw new UnknownCommand(`unknown command "${word}"`);
        name = word;
        if (!this.client.may(command)) throw new Refusal('denied', `you don't have permission for "${name}"`);
        const [fewest, most] = command.count;
        if (words.length < fewest || words.length > most) {
          const fault = fewest === most ? 'wrong number of' : words.length < fewest ? 'too few' : 'too many';
          throw invalid(`${fault} arguments for "${name}"`);
        }
        if (!/^(status|add|move|prio)$/.test(name)) this.client.appended = undefined;
        if (name === 'close') return false;
        if (name === 'idle') return this.idle(words.map(subsystemNamed));
        await this.reply((await command.run(this.client, ...words)) ?? []);
        if (saysOk) this.unsent += 'list_OK\n';
      } catch (error) {
        return this.conclude(ack(error, index, name));
      }
      if (this.pace.isDue) await this.pace.rest();
    }
    return this.conclude('OK\n');
  }

  private async conclude(line: string): Promise<boolean> {
    this.trace?.(`mpd -> ${this.client.place} ${line.trimEnd()}`);
    await this.reply([line]);
    return !this.socket.destroyed;
  }

  private async reply(pieces: Reply): Promise<void> {
    for (const piece of pieces) {
      if (this.socket.destroyed) return;
      if (typeof piece !== 'string') await this.send(piece);
      else if ((this.unsent += piece).length >= PIECE_LENGTH) await this.send();
    }
  }

  private async send(bytes?: Uint8Array): Promise<void> {
    const { socket } = this;
    for (const piece of [this.unsent, bytes]) if (piece?.length) socket.write(piece);
    this.unsent = '';
    await this.drained.until(() => socket.destroyed || !socket.writableNeedDrain);
    if (this.pace.isDue) await this.pace.rest();
  }

  private idle(subsystems: readonly Subsystem[]): true {
    this.awaited = subsystems.length > 0 ? subsystems : SUBSYSTEMS;
    this.wake();
    return true;
  }

  /** Ends an idle if there is something to tell, or in any case with `isAsked`. */
  private wake(isAsked = false): void {
    const { awaited, client } = this;
    const news = SUBSYSTEMS.filter((each) => awaited?.includes(each) && client.changed.delete(each));
    if (!awaited || (news.length === 0 && !isAsked)) return;
    this.awaited = undefined;
    this.socket.write(`${this.unsent}${news.map((each) => `changed: ${each}\n`).join('')}OK\n`);
    this.unsent = '';
  }
}

/** Resolves when the client has gone. */
export async function converse(socket: Socket, client: Client, trace: Trace): Promise<void> {
  const closed = new Promise((resolve) => socket.once('close', resolve));
  // A broken connection ends the conversation, and concerns no one else.
  await new Session(socket, client, trace).run().catch(() => undefined);
  socket.destroySoon();
  await closed;
}
