// Opens what a program gives as input.

import { fileURLToPath } from 'node:url';
import { isAnyArrayBuffer } from 'node:util/types';
import { fileSource } from '../io/reader';
import { memorySource, sourceOf, type ByteSource } from '../io/source';
import { onEnd } from './call';
import { badValue } from './options';

/** Any view, such as a Float32Array, stands for its bytes. */
export type Bytes = ArrayBufferView | ArrayBufferLike;

/** A file's name, or its `file:` URL. */
export type Path = string | URL;

/** A web stream, by the part of it that the DOM's type and Node's share. */
interface WebStream<Item> {
  getReader(): { read(): Promise<{ done: boolean; value?: Item }>; cancel(): Promise<void> };
}

/** A Node stream, a web stream, an array, a generator. */
export type Sequence<Item> = AsyncIterable<Item> | Iterable<Item> | WebStream<Item>;

/** A file, all the bytes, a Blob, or chunks of bytes. */
export type Input = Path | Bytes | Blob | Sequence<Bytes>;

const isBytes = (value: unknown): value is Bytes => ArrayBuffer.isView(value) || isAnyArrayBuffer(value);

const hasMethod = (value: unknown, key: PropertyKey): boolean =>
  typeof value === 'object' && typeof (value as Record<PropertyKey, unknown> | null)?.[key] === 'function';

export function bytesOf(name: string, value: unknown): Buffer {
  if (!isBytes(value)) throw badValue(name, value, 'bytes, such as a Uint8Array');
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);
}

export function pathOf(path: Path): string {
  try {
    const name = typeof path === 'string' ? path : fileURLToPath(path);
    if (!name.includes('\0')) return name;
  } catch {
    // Reported below.
  }
  throw badValue('the path', path instanceof URL ? path.href : path, "a file's name or a file: URL");
}

interface Reader {
  next(): Promise<{ done?: boolean; value?: unknown }> | IteratorResult<unknown>;
  /** Works even while `next` is pending, for the kinds of stream that allow it. */
  close(): unknown;
}

function readerOf(sequence: unknown): Reader | undefined {
  if (hasMethod(sequence, 'getReader')) {
    const reader = (sequence as WebStream<unknown>).getReader();
    return { next: () => reader.read(), close: () => reader.cancel() };
  }
  const key = [Symbol.asyncIterator, Symbol.iterator].find((candidate) => hasMethod(sequence, candidate));
  if (!key) return undefined;
  const iterator = (sequence as Record<symbol, () => AsyncIterator<unknown>>)[key]!();
  let isDone = false;
  return {
    async next() {
      const next = await iterator.next();
      isDone = next.done === true;
      return next;
    },
    close() {
      if (isDone) return undefined;
      if (hasMethod(sequence, 'pipe') && hasMethod(sequence, 'destroy')) (sequence as { destroy(): void }).destroy();
      return iterator.return?.();
    },
  };
}

/** The items of a caller's sequence, each as `take` makes it, or undefined if it is no sequence. */
export function itemsOf<Item>(
  sequence: unknown,
  ended: AbortSignal,
  take: (item: unknown) => Item,
): AsyncGenerator<Item, void> | undefined {
  const reader = readerOf(sequence);
  if (!reader) return undefined;
  let interrupt: ((reason: unknown) => void) | undefined;
  onEnd(ended, () => {
    interrupt?.(ended.reason);
    // We have all that we want, so a failure to wind the producer down concerns no one.
    new Promise((resolve) => resolve(reader.close())).catch(() => undefined);
  });

  async function* items(from: Reader): AsyncGenerator<Item, void> {
    for (;;) {
      ended.throwIfAborted();
      const next = await new Promise<{ done?: boolean; value?: unknown }>((resolve, reject) => {
        interrupt = reject;
        Promise.resolve(from.next()).then(resolve, reject);
      });
      if (next.done) return;
      yield take(next.value);
    }
  }
  return items(reader);
}

function sourceFor(input: Input, ended: AbortSignal): ByteSource {
  if (typeof input === 'string' || input instanceof URL) return fileSource(pathOf(input));
  if (isBytes(input)) return memorySource(bytesOf('the input', input));
  const sequence = input instanceof Blob ? input.stream() : input;
  const chunks = itemsOf(sequence, ended, (chunk) => bytesOf('a chunk of the input', chunk));
  if (!chunks) throw badValue('the input', input, 'a path, a file: URL, bytes, a Blob or a stream');
  return sourceOf(chunks);
}

/** The source closes when the call ends, if not before. */
export function openInput(input: Input, ended: AbortSignal): ByteSource {
  const source = sourceFor(input, ended);
  onEnd(ended, () => source.close());
  return source;
}
