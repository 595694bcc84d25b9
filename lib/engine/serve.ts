// What a worker thread does: it carries out runs in the order that they come.

import { parentPort, workerData } from 'node:worker_threads';
import { loadModule } from '../base/lazy';
import { throughGate } from './gate';
import { executeRun, type RunRequest } from './run';

const port = parentPort!;
const { module: firstModule, gate } = workerData as { module: string; gate: Int32Array };

// Loading the first job's codec comes before saying that we are ready, so that no run waits for it.
let turn = throughGate(gate, () => {
  loadModule(firstModule);
  port.postMessage('ready');
});

async function serve(request: RunRequest): Promise<void> {
  const reply = await executeRun(request);
  // This ends the thread, and its runs go to the others, which have the memory that they need.
  if (reply.failure?.code === 'ENOMEM') throw new Error(reply.failure.message);
  port.postMessage(reply);
}

port.on('message', (request: RunRequest) => {
  turn = turn.then(() => throughGate(gate, () => serve(request)));
});
