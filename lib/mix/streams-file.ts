import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { errorMessage } from '../base/errors';
import { escapeControls, parseSeconds } from '../base/text';
import { controlFile } from '../fs/control-file';
import type { File } from '../fs/tree';
import { badLine, parseLevel, wordsOf } from './control-line';
import type { Mixer } from './mixer';
import type { Stream } from './stream';

type Action = (stream: Stream) => void;

const levelOf = ({ gain }: Stream): number => Math.round(gain.level);

function parseTime(word: string, line: string): number {
  try {
    return parseSeconds(word);
  } catch (error) {
    throw badLine(line, errorMessage(error));
  }
}

/** Each verb with the words that follow the id, and how those make an action. */
const VERBS = new Map<string, { words: string[]; parse(words: string[], line: string): Action }>([
  ['pause', { words: [], parse: () => (stream) => stream.setMode('paused') }],
  ['resume', { words: [], parse: () => (stream) => stream.setMode('running') }],
  ['stop', { words: [], parse: () => (stream) => stream.setMode('stopped') }],
  ['flush', { words: [], parse: () => (stream) => stream.discard() }],
  [
    'gain',
    {
      words: ['LEVEL'],
      parse([level], line) {
        const change = parseLevel(level!, line);
        return (stream) => stream.gain.set(change(levelOf(stream)));
      },
    },
  ],
  [
    'fade',
    {
      words: ['LEVEL', 'SECONDS'],
      parse([level, time], line) {
        const [change, seconds] = [parseLevel(level!, line), parseTime(time!, line)];
        return (stream) => stream.gain.fade(change(levelOf(stream)), 1000 * seconds);
      },
    },
  ],
]);

const USAGE = [...VERBS].map(([verb, { words }]) => [verb, 'ID', ...words].join(' ')).join(', ');

interface Writer {
  readonly stream: Stream;
  readonly pid: string;
  readonly command: string;
}

/** The process of the thread that last wrote. Its arguments stay out: other users may read this. */
async function writerOf(stream: Stream): Promise<Writer> {
  const threadId = stream.pid;
  const read = (name: string): Promise<string> => readFile(`/proc/${threadId}/${name}`, 'utf8').catch(() => '');
  const pid = /^Tgid:\s*(\d+)/m.exec(await read('status'))?.[1] ?? String(threadId);
  const [program = '', script = '-'] = (await read('cmdline')).split('\0').map((word) => basename(word));
  // Our own tools would all show as node.
  const command = program === 'node' && /^[^-]/.test(script) ? script : program;
  return { stream, pid, command: escapeControls(command) || '-' };
}

/** One at a time, so as to leave threads for a file that is being played into. */
async function writersOf(streams: readonly Stream[]): Promise<Writer[]> {
  const writers: Writer[] = [];
  for (const stream of streams) writers.push(await writerOf(stream));
  return writers;
}

export function streamsFile(mixer: Mixer): File {
  async function status(): Promise<string[]> {
    return (await writersOf(mixer.openStreams)).map(({ stream, pid, command }) => {
      const seconds = (stream.mixedFrames / mixer.format.rate).toFixed(2);
      return [stream.id, stream.state, levelOf(stream), seconds, stream.underruns, pid, command].join(' ');
    });
  }

  async function obey(lines: readonly string[]): Promise<void> {
    const streams = mixer.openStreams;
    let writers: Writer[] | undefined;

    async function named(name: string): Promise<Stream[]> {
      if (/^\d+$/.test(name)) return streams.filter(({ id }) => String(id) === name);
      writers ??= await writersOf(streams);
      return writers.filter(({ command }) => command === name).map(({ stream }) => stream);
    }

    const steps: [Action, Stream[]][] = [];
    for (const line of lines) {
      const [verb, ...words] = wordsOf(line);
      const rule = VERBS.get(verb);
      if (!rule || words.length <= rule.words.length) throw badLine(line, `the lines are ${USAGE}`);
      // The values are counted from the end, since a command's name may have blanks in it.
      const action = rule.parse(words.splice(words.length - rule.words.length), line);
      const targets = await named(words.join(' '));
      if (targets.length === 0) throw badLine(line, 'there is no such stream');
      steps.push([action, targets]);
    }
    for (const [action, targets] of steps) targets.forEach(action);
  }

  return controlFile('streams', { status, obey });
}
