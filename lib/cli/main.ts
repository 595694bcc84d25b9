import { describeBackends, type Runtime } from '../engine/backend';
import { closeGate } from '../engine/gate';
import { AudioError, errorCode, errorMessage, usageError } from '../base/errors';
import { loadModule } from '../base/lazy';
import { escapeControls } from '../base/text';
import { runtimeFromEnvironment } from './environment';
import { parseArguments } from './options';
import { statusLine } from './status-line';
import { print } from './stdio';
import { COMMON_OPTIONS, usageText, type Tool } from './tool';

/** What a shell reports for a process that SIGPIPE ended. */
const STATUS_CLOSED_PIPE = 141;

async function printVersion(tool: Tool, runtime: Runtime): Promise<void> {
  const { version } = loadModule<{ version: string }>(`${__dirname}/../../../package.json`);
  const tables = (await tool.backends?.()) ?? [];
  print([`${tool.name} (audio9) ${version}`, ...tables.map((table) => describeBackends(table, runtime))].join('\n'));
}

async function invoke(tool: Tool, warn: (message: string) => void): Promise<number | void> {
  const { options, operands } = parseArguments({ ...tool.options, ...COMMON_OPTIONS }, process.argv.slice(2));
  if (options.help) return print(usageText(tool));
  const runtime = runtimeFromEnvironment();
  if (options.version) return printVersion(tool, runtime);
  const extra = operands[tool.operands ? (tool.operands.most ?? Infinity) : 0];
  if (extra !== undefined) {
    throw usageError(`unexpected operand '${extra}'; ${tool.operands ? 'see --help' : 'input comes from stdin'}`);
  }
  return tool.run({ options, operands, runtime, warn });
}

/** Runs a tool as this process: every failure becomes one line and an exit status. */
export function main(tool: Tool): void {
  const warn = (message: string): void => statusLine.printAbove(`${tool.name}: ${escapeControls(message)}`);

  function exit(status: number): never {
    statusLine.clear();
    process.exit(status);
  }

  function fail(error: unknown): never {
    if (errorCode(error) === 'EPIPE') exit(STATUS_CLOSED_PIPE);
    warn(error instanceof AudioError ? error.message : `internal error: ${errorMessage(error)}`);
    exit(error instanceof AudioError && error.kind === 'usage' ? 2 : 1);
  }

  process.on('exit', closeGate);
  process.on('uncaughtException', fail);
  // The event loop can only run dry before the tool has finished through a fault of ours, which must not look like success.
  process.on('beforeExit', () => fail(new Error('the work stopped before its end')));
  invoke(tool, warn).then((status) => exit(status ?? 0), fail);
}
