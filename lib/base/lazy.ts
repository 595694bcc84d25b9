/**
 * Loads a module now, from synchronous code, so that a tool pays only for what it uses.
 * `path` is absolute or a package's name. Asynchronous code uses `await import()` instead.
 */
export function loadModule<Module>(path: string): Module {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the one place that loads by name
  return require(path) as Module;
}
