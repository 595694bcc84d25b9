import type * as Koffi from 'koffi';
import type { LibraryHandle } from 'koffi';

/** An address in C memory. */
export type Pointer = bigint;

/** A C library, or koffi itself, is not on this machine. */
export class MissingLibrary extends Error {
  readonly code = 'ENOLIBRARY';
}

/**
 * The addon itself comes first. koffi's entry point only finds it and adds deprecated names, and takes a tenth of a short
 * job's time to do so; it serves where the addon is elsewhere, or of another version.
 */
const KOFFI_PATHS = [
  `@koromix/koffi-${process.platform}-${process.arch}/${process.platform}_${process.arch}/koffi.node`,
  'koffi',
];

function loadKoffi(): typeof Koffi {
  for (const path of KOFFI_PATHS) {
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import statement cannot be caught
      const loaded = require(path) as typeof Koffi;
      if (loaded.version.startsWith('3.')) return loaded;
    } catch {
      continue;
    }
  }
  throw new MissingLibrary('koffi has no build for this machine');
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

function wrap(handle: LibraryHandle): Library {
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

const MAX_KEPT_VIEWS = 256;

/** A view is slow to make and to collect, and libraries give out the same few addresses over and over. */
function keptViews<View extends { length: number }>(make: (address: Pointer, count: number) => View): typeof make {
  const views = new Map<Pointer, View>();
  return (address, count) => {
    let view = views.get(address);
    if (view && view.length >= count) return view;
    if (views.size === MAX_KEPT_VIEWS) views.clear();
    views.set(address, (view = make(address, count)));
    return view;
  };
}

// Each gives at least `count` items of C memory. Any more are not to be touched.
export const bytesAt = keptViews((address, count) => Buffer.from(memoryAt(address, count)));
export const wordsAt = keptViews((address, count) => new Int32Array(memoryAt(address, 4 * count)));
export const floatsAt = keptViews((address, count) => new Float32Array(memoryAt(address, 4 * count)));
const longWordsAt = keptViews((address, count) => new BigUint64Array(memoryAt(address, 8 * count)));

const IS_64_BIT = koffi.sizeof('void *') === 8;

/** The pointers in a C array of them. */
export function pointersAt(address: Pointer, count: number): Pointer[] {
  const pointers: Pointer[] = [];
  for (let i = 0; i < count; i++) {
    pointers.push(IS_64_BIT ? longWordsAt(address, count)[i]! : BigInt(wordsAt(address, count)[i]! >>> 0));
  }
  return pointers;
}
