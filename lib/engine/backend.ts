import { errorCode, unsupported } from '../base/errors';
import { loadModule } from '../base/lazy';
import type { Adapter, Codec, Job } from './codec';

/** `native` is the system's C libraries; `portable` is npm packages and our own code. */
export type Engine = 'native' | 'portable';

export const MAX_THREADS = 1024;

/** How work may be done. Without an engine, native comes first; without a count, there is a thread for each core. */
export interface Runtime {
  readonly engine?: Engine;
  readonly threads?: number;
}

export interface Backend<Settings> {
  readonly engine: Engine;
  /** The C library or npm package. */
  readonly name: string;
  /** The absolute path of its `Adapter`. */
  readonly module: string;
  /** For a C library: the packages that hold it. */
  readonly install?: string;
  /** Names the part of a job that it cannot do, if there is one. */
  readonly lacks?: (settings: Settings) => string | undefined;
}

/** The back ends for one task, best first. */
export interface BackendTable<Settings> {
  readonly task: string;
  readonly backends: readonly Backend<Settings>[];
}

const presence = new Map<string, boolean>();

/** npm packages are always there; a C library is there if its adapter loads. */
function isPresent<Settings>({ engine, module }: Backend<Settings>): boolean {
  if (engine === 'portable') return true;
  if (!presence.has(module)) {
    try {
      loadModule(module);
      presence.set(module, true);
    } catch (error) {
      if (errorCode(error) !== 'ENOLIBRARY') throw error;
      presence.set(module, false);
    }
  }
  return presence.get(module)!;
}

function isUsable<Settings>(backend: Backend<Settings>, runtime: Runtime): boolean {
  return (runtime.engine ?? backend.engine) === backend.engine && isPresent(backend);
}

/** The first back end that is present and can do the job, if any. */
export function findBackend<Settings>(
  table: BackendTable<Settings>,
  settings: Settings,
  runtime: Runtime,
): Backend<Settings> | undefined {
  return table.backends.find((backend) => backend.lacks?.(settings) === undefined && isUsable(backend, runtime));
}

/** As `findBackend`, but fails in one line that names what to install. */
export function chooseBackend<Settings>(
  table: BackendTable<Settings>,
  settings: Settings,
  runtime: Runtime,
): Backend<Settings> {
  const chosen = findBackend(table, settings, runtime);
  if (chosen) return chosen;
  const lacking = table.backends.findLast((backend) => isUsable(backend, runtime))?.lacks?.(settings) ?? table.task;
  const native = table.backends.find((backend) => backend.engine === 'native' && !backend.lacks?.(settings));
  if (!native) throw unsupported(`${lacking} is not supported`);
  const unset = runtime.engine === 'portable' ? ', and unset AUDIO9_ENGINE' : '';
  throw unsupported(`${lacking} needs ${native.name}: install ${native.install ?? native.name}${unset}`);
}

export function chooseJob<Settings>(
  table: BackendTable<Settings>,
  settings: Settings,
  runtime: Runtime,
): Job<Settings> {
  return { module: chooseBackend(table, settings, runtime).module, settings };
}

export async function openCodec<Settings>(job: Job<Settings>): Promise<Codec> {
  return loadModule<Adapter<Settings>>(job.module).open(job.settings);
}

/** One line for `--version`: who would serve the task here. */
export function describeBackends(table: BackendTable<never>, runtime: Runtime): string {
  const usable = table.backends.filter((backend) => isUsable(backend, runtime));
  const names = usable
    .filter((backend) => backend.engine === usable[0]!.engine)
    .map(({ engine, name, module }) => {
      const version = engine === 'native' ? loadModule<Adapter<never>>(module).version?.() : undefined;
      return version ? `${name} ${version}` : name;
    });
  return `${table.task}: ${usable[0] ? `${names.join(', ')} (${usable[0].engine})` : 'none'}`;
}
