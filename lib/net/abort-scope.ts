/**
 * A signal for one part of a longer job: it aborts with `parent`, or sooner by `abort`. Unlike `AbortSignal.any`, it
 * leaves nothing behind on a parent that lives for days.
 */
export function abortScope(parent: AbortSignal): { readonly signal: AbortSignal; readonly abort: () => void } {
  const controller = new AbortController();
  const abort = (): void => {
    parent.removeEventListener('abort', abort);
    controller.abort();
  };
  if (parent.aborted) abort();
  else parent.addEventListener('abort', abort);
  return { signal: controller.signal, abort };
}
