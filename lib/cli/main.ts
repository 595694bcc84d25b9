import { readFileSync } from 'node:fs';
import { describeBackends, type Runtime } from '../engine/backend';
import { AudioError, errorCode, errorMessage, usageError } from '../base/errors';
import { nameFromBytes } from '../base/file-names';
import { loadModule } from '../base/lazy';
import { escapeControls } from '../base/text';
import { runtimeFromEnvironment } from './environment';
import { parseArguments } from './options';
import { dieIfSignalled } from './signals';
import { statusLine } from './status-line';
import { closeStandardFiles, print } from './stdio';
import { COMMON_OPTIONS, usageText, type Tool } from './tool';

/** What a shell reports for a process that SIGPIPE ended. */
const STATUS_CLOSED_PIPE = 141;

async function printVersion(tool: Tool, runtime: Runtime): Promise<void> {
  const { version } = loadModule<{ version: string }>(`${__dirname}/../../../package.json`);
  const tables = (await tool.backends?.()) ?? [];
  print([`${tool.name} (audio9) ${version}`, ...tables.map((table) => describeBackends(table, runtime))].join('\n'));
}

/** Node turns bytes that are not UTF-8 into U+FFFD, which names another file. Linux still has them; macOS allows none. */
function commandWords(): string[] {
  const words = process.argv.slice(2);
  if (!words.some((word) => word.includes('\ufffd'))) return words;
  try {
    return nameFromBytes(readFileSync('/proc/self/cmdline'))
      .split('\0')
      .slice(-1 - words.length, -1);
  } catch {
    return words;
  }
}

async function invoke(tool: Tool, warn: (message: string) => void): Promise<number | void> {
  const { options, operands, sequence } = parseArguments({ ...tool.options, ...COMMON_OPTIONS }, commandWords());
  if (options.help) return print(usageText(tool));
  const runtime = runtimeFromEnvironment();
  if (options.version) return printVersion(tool, runtime);
  const extra = operands[tool.operands ? (tool.operands.most ?? Infinity) : 0];
  if (extra !== undefined) {
    throw usageError(`unexpected operand '${extra}'; ${tool.operands ? 'see --help' : 'input comes from stdin'}`);
  }
  return tool.run({ options, operands, sequence, runtime, warn });
}

/** Runs a tool as this process: every failure becomes one line and an exit status. */
export function main(tool: Tool): void {
  const warn = (message: string): void => statusLine.printAbove(`${tool.name}: ${escapeControls(message)}`);

  function exit(status: number): never {
    statusLine.clear();
    const failure = closeStandardFiles();
    if (failure && status === 0) warn(failure.message);
    dieIfSignalled();
    process.exit(failure && status === 0 ? 1 : status);
  }

  function fail(error: unknown): never {
    if (errorCode(error) === 'EPIPE') exit(STATUS_CLOSED_PIPE);
    warn(error instanceof AudioError ? error.message : `internal error: ${errorMessage(error)}`);
    exit(error instanceof AudioError && error.kind === 'usage' ? 2 : 1);
  }

  process.on('uncaughtException', fail);
  // The event loop can only run dry before the tool has finished through a fault of ours, which must not look like success.
  process.on('beforeExit', () => fail(new Error('the work stopped before its end')));
  invoke(tool, warn).then((status) => exit(status ?? 0), fail);
}
