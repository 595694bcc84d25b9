// Runs ffmpeg or ffprobe on one input. A child takes a tenth of a second to start, but unlike libavformat it has no
// structures that move between versions, and a crash in it costs only that input.
//
// It is told the format and is given no name, so it can guess nothing, and can open nothing else.

import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { errorCode, ioError, unsupported, type AudioError } from '../../base/errors';
import { escapeControls } from '../../base/text';
import type { ByteSource } from '../../io/source';
import { ensureDescriptor } from '../../io/spool';
import { findTrailers } from '../../tags/extent';
import type { FfmpegFormat } from './format';

export interface Input {
  readonly format: FfmpegFormat;
  readonly source: ByteSource;
  /** The part of an open file that holds it. Without this, it is written to the child's stdin. */
  readonly file?: { readonly fd: number; readonly from: number; readonly to: number };
}

export interface LogLine {
  /** The demuxer or decoder that speaks, if one does. */
  readonly speaker?: string;
  readonly isError: boolean;
  readonly text: string;
}

const MAX_TEXT_LENGTH = 120;

export const needsFfmpeg = ({ title }: FfmpegFormat, more = ''): AudioError =>
  unsupported(`${title} needs ffmpeg: install ffmpeg (Debian, Homebrew) or ffmpeg-free (Fedora)${more}`);

/** The input at which the source stands. The tags that may follow it are left out, as ffmpeg takes some for damage. */
export async function inputOf(source: ByteSource, format: FfmpegFormat): Promise<Input> {
  if (format.isStream && source.sizeInBytes === undefined) return { format, source };
  const { fd, origin } = await ensureDescriptor(source);
  const end = format.isStream ? source.sizeInBytes! : Math.max(source.offset + 1, findTrailers(source).offset);
  return { format, source, file: { fd, from: origin + source.offset, to: origin + end } };
}

function inputArguments({ format, file }: Input): string[] {
  const url = file ? `subfile,,start,${file.from},end,${file.to},,:/dev/fd/3` : 'pipe:0';
  return ['-protocol_whitelist', file ? 'subfile,file' : 'pipe', '-f', format.demuxer, '-i', url];
}

/** As in `[wmav2 @ 0x55d0] [error] text`. */
function parseLogLine(line: string): LogLine | undefined {
  const [, speaker, level, text] = /^(?:\[([^\]]*?) @ [^\]]*\] )*\[(\w+)\] (.*)/.exec(line) ?? [];
  if (text === undefined) return undefined;
  const said = text.replace(/^(subfile,\S*|pipe:0): /, '').trim();
  return { speaker, isError: level !== 'warning', text: escapeControls(said.slice(0, MAX_TEXT_LENGTH)) };
}

export class Child {
  readonly output: Readable;
  /** Settles once all of its log has been heard: true if it succeeded. */
  readonly ended: Promise<boolean>;
  private readonly stdin: Writable;

  private constructor(private readonly process: ChildProcess) {
    this.output = process.stdout!;
    // It stops reading when it has had enough.
    this.stdin = process.stdin!.on('error', () => undefined);
    this.ended = new Promise((resolve) => process.once('close', (status) => resolve(status === 0)));
  }

  /** `before` are options of the input, and `after` those of the output. */
  static async start(
    program: 'ffmpeg' | 'ffprobe',
    input: Input,
    [before, after]: readonly [readonly string[], readonly string[]],
    onLog: (line: LogLine) => void,
  ): Promise<Child> {
    const options = ['-hide_banner', '-v', 'repeat+level+warning', ...before, ...inputArguments(input), ...after];
    // Detached, it does not hear the terminal's signals, and ends when its pipes close.
    const process = spawn(program, program === 'ffmpeg' ? ['-nostdin', ...options] : options, {
      stdio: ['pipe', 'pipe', 'pipe', input.file?.fd ?? 'ignore'],
      detached: true,
    });
    await once(process, 'spawn').catch((error: unknown) => {
      throw errorCode(error) === 'ENOENT' ? needsFfmpeg(input.format) : ioError(`cannot run ${program}`, error);
    });
    createInterface(process.stderr!).on('line', (text) => {
      const line = parseLogLine(text);
      if (line) onLog(line);
    });
    return new Child(process);
  }

  /** False once it reads no more. */
  write(bytes: Buffer): Promise<boolean> {
    return new Promise((resolve) => this.stdin.write(bytes, (error) => resolve(!error)));
  }

  endInput(): void {
    this.stdin.end();
  }

  /** Does nothing if it has ended. */
  stop(): void {
    this.process.kill('SIGKILL');
    this.output.destroy();
  }
}
