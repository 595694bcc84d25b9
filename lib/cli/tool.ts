import type { BackendTable, Runtime } from '../engine/backend';
import type { Argument, OptionTable, OptionValues } from './options';

/** One call of a tool. */
export interface Invocation<Table extends OptionTable> {
  readonly options: OptionValues<Table>;
  readonly operands: readonly string[];
  /** Every option and operand, in the order given. */
  readonly sequence: readonly Argument[];
  readonly runtime: Runtime;
  /** Prints `tool: message` on stderr, as one line with control characters escaped. */
  readonly warn: (message: string) => void;
}

/** What each file in cmd/ exports, as `tool`. */
export interface Tool<Table extends OptionTable = OptionTable> {
  readonly name: string;
  readonly summary: string;
  readonly options: Table;
  /** Left out by a tool that takes none. */
  readonly operands?: { readonly usage: string; readonly most?: number };
  /** The codecs that `--version` reports on. */
  readonly backends?: () => Promise<readonly BackendTable<never>[]>;
  /** Fails by throwing. One that has already said what went wrong returns its exit status. */
  run(invocation: Invocation<Table>): Promise<number | void>;
}

export function defineTool<const Table extends OptionTable>(tool: Tool<Table>): Tool<Table> {
  return tool;
}

export const COMMON_OPTIONS = {
  help: { flags: ['--help'], help: 'print this usage' },
  version: { flags: ['--version'], help: 'print the version, and what serves each codec here' },
} as const satisfies OptionTable;

export function usageText(tool: Tool): string {
  const rows = Object.values<OptionTable[string]>({ ...tool.options, ...COMMON_OPTIONS }).map(
    ({ flags, value, help }) => [`${flags.join(', ')}${value ? ` ${value}` : ''}`, help] as const,
  );
  const width = Math.max(...rows.map(([flags]) => flags.length));
  return [
    `usage: ${[tool.name, '[options]', tool.operands?.usage ?? ''].join(' ').trim()}`,
    tool.summary,
    '',
    ...rows.map(([flags, help]) => `  ${flags.padEnd(width)}  ${help}`),
  ].join('\n');
}
