import type * as Koffi from 'koffi';

/** An address in C memory. */
export type Pointer = bigint;

/** A C library, or koffi itself, is not on this machine. */
export class MissingLibrary extends Error {
  readonly code = 'ENOLIBRARY';
}

function loadKoffi(): typeof Koffi {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import statement cannot be caught
    return require('koffi') as typeof Koffi;
  } catch {
    throw new MissingLibrary('koffi has no build for this machine');
  }
}

export const koffi = loadKoffi();

/** Homebrew's folders are not on the dynamic loader's path. */
const MACOS_FOLDERS = ['', '/opt/homebrew/lib/', '/usr/local/lib/'];

export interface Library {
  /** Declares a function by its C prototype. `F` is the same signature in TypeScript. */
  func<F>(prototype: string): F;
  /** As `func`, for a function that only some versions of the library have. */
  optionalFunc<F>(prototype: string): F | undefined;
  /** The address of a global variable. */
  symbol(name: string): Pointer;
}

function wrap(handle: Koffi.LibraryHandle): Library {
  return {
    func<F>(prototype: string) {
      try {
        return handle.func(prototype) as F;
      } catch (error) {
        const { message } = error as Error;
        throw message.startsWith('Cannot find function')
          ? new MissingLibrary(`a library is too old: ${message}`)
          : error;
      }
    },
    optionalFunc<F>(prototype: string) {
      try {
        return handle.func(prototype) as F;
      } catch {
        return undefined;
      }
    },
    symbol: (name) => handle.symbol(name) as Pointer,
  };
}

/** Loads the first of the ABI `versions` of a library that is present, by its Linux, BSD or macOS name. */
export function openLibrary(stem: string, versions: readonly number[]): Library {
  const names = versions.flatMap((version) =>
    process.platform === 'darwin'
      ? MACOS_FOLDERS.map((folder) => `${folder}${stem}.${version}.dylib`)
      : [`${stem}.so.${version}`],
  );
  for (const name of names) {
    try {
      return wrap(koffi.load(name, { lazy: true }));
    } catch {
      continue;
    }
  }
  throw new MissingLibrary(`${stem} is not installed`);
}

/** The C library that Node itself runs on. */
export function openLibc(): Library {
  return wrap(koffi.load(null));
}

/** C memory, with no copy. */
export const memoryAt = (address: Pointer, sizeInBytes: number): ArrayBuffer => koffi.view(address, sizeInBytes);

const IS_64_BIT = koffi.sizeof('void *') === 8;

/** The pointers in a C array of them. */
export function pointersAt(address: Pointer, count: number): Pointer[] {
  if (IS_64_BIT) return [...new BigUint64Array(memoryAt(address, 8 * count))];
  return Array.from(new Uint32Array(memoryAt(address, 4 * count)), BigInt);
}
