import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { controlFile } from '../fs/control-file';
import type { File } from '../fs/tree';
import { DEFAULT_FORMAT } from '../pcm/format';
import { escapeControls } from '../base/text';
import { badLine, parseLevel } from './control-line';
import type { Mixer } from './mixer';
import type { Mode, Stream } from './stream';

const MODES = new Map<string, Mode>([
  ['pause', 'paused'],
  ['resume', 'running'],
  ['stop', 'stopped'],
]);

/** `PID COMMAND` for a thread's process. The arguments stay out: other users may read this. */
async function describeProcess(threadId: number): Promise<string> {
  const read = (name: string): Promise<string> => readFile(`/proc/${threadId}/${name}`, 'utf8').catch(() => '');
  const pid = /^Tgid:\s*(\d+)/m.exec(await read('status'))?.[1] ?? threadId;
  const [program = '', script = '-'] = (await read('cmdline')).split('\0').map((word) => basename(word));
  // Our own tools would all show as node.
  const command = program === 'node' && /^[^-]/.test(script) ? script : program;
  return `${pid} ${escapeControls(command) || '-'}`;
}

async function describe({ id, state, gain, mixedFrames, underruns, pid }: Stream): Promise<string> {
  const seconds = (mixedFrames / DEFAULT_FORMAT.rate).toFixed(2);
  return `${id} ${state} ${gain.level} ${seconds} ${underruns} ${await describeProcess(pid)}`;
}

/** Checks a line, and returns how to carry it out. */
function parseLine(line: string, streams: readonly Stream[]): () => void {
  const [verb, id, ...words] = line.split(/\s+/);
  const stream = streams.find((candidate) => String(candidate.id) === id);
  if (!stream) throw badLine(line, 'there is no such stream');
  if (verb === 'gain' && words.length === 1) {
    const change = parseLevel(words[0]!, line);
    return () => stream.gain.set(change(stream.gain.level));
  }
  const mode = MODES.get(verb!);
  if (!mode || words.length > 0) throw badLine(line, 'the lines are gain ID N, pause ID, resume ID and stop ID');
  return () => stream.setMode(mode);
}

export function streamsFile(mixer: Mixer): File {
  return controlFile('streams', {
    async status() {
      // One at a time, so as to leave threads for a file that is being played into.
      const lines: string[] = [];
      for (const stream of mixer.openStreams) lines.push(await describe(stream));
      return lines;
    },
    obey(lines) {
      const streams = mixer.openStreams;
      for (const action of lines.map((line) => parseLine(line, streams))) action();
    },
  });
}
