// Node aborts if the process exits while a worker is loading koffi or is inside it. So workers pass a gate before they
// do either, and an exit closes it and waits for those that are inside.

const [CLOSED, INSIDE] = [0, 1];

/**
 * How long an exit waits for the workers. No run takes so long, so only a worker that died inside the gate costs this.
 */
const MAX_WAIT_MS = 5000;

/** The process's one gate, which is handed to each worker. */
export const gate = new Int32Array(new SharedArrayBuffer(8));

/** Does `work`, unless the process is exiting. */
export async function throughGate(shared: Int32Array, work: () => unknown): Promise<void> {
  Atomics.add(shared, INSIDE, 1);
  try {
    if (Atomics.load(shared, CLOSED) === 0) await work();
  } finally {
    Atomics.sub(shared, INSIDE, 1);
    Atomics.notify(shared, INSIDE);
  }
}

export function closeGate(): void {
  Atomics.store(gate, CLOSED, 1);
  for (let inside; (inside = Atomics.load(gate, INSIDE)) > 0;) {
    if (Atomics.wait(gate, INSIDE, inside, MAX_WAIT_MS) === 'timed-out') return;
  }
}
