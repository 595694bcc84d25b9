// What a worker thread does: it carries out runs in the order that they come.

import { parentPort, workerData } from 'node:worker_threads';
import { loadModule } from '../base/lazy';
import { throughGate } from './gate';
import { claim, executeRun, type QueuedRun } from './run';

const port = parentPort!;
const { module: firstModule, gate } = workerData as { module: string; gate: Int32Array };

// The first job's codec is loaded before any run is claimed, so that none waits for it.
let turn = throughGate(gate, () => {
  loadModule(firstModule);
  port.postMessage('ready');
});

async function serve({ request, ticket }: QueuedRun): Promise<void> {
  if (!claim(ticket)) return;
  const reply = await executeRun(request);
  // This ends the thread, and its runs go to the others, which have the memory that they need.
  if (reply.failure?.code === 'ENOMEM') throw new Error(reply.failure.message);
  port.postMessage(reply);
}

port.on('message', (run: QueuedRun) => {
  turn = turn.then(() => throughGate(gate, () => serve(run)));
});
