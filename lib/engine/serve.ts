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

port.on('message', (request: RunRequest) => {
  turn = turn.then(() => throughGate(gate, async () => port.postMessage(await executeRun(request))));
});
