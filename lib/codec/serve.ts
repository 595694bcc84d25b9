// What a worker thread does: it carries out runs in the order that they come.

import { parentPort, workerData } from 'node:worker_threads';
import { loadModule } from '../lazy';
import { executeRun, type RunRequest } from './run';

const port = parentPort!;
let turn = Promise.resolve();

port.on('message', (request: RunRequest) => {
  turn = turn.then(async () => port.postMessage(await executeRun(request)));
});

// Loading the first job's codec comes before saying that we are ready, so that no run waits for it.
loadModule(workerData as string);
port.postMessage('ready');
