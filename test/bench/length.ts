// How the tools fare with long inputs: seeking far into them, and time and memory as they grow.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { ENGINES, environment, ourPath } from '../support/run';
import { audiobook, manyMinutes, tenMinutes } from './material';
import { against, measureOnce, measureTogether, median, ourCommand, printTable } from './measure';

const DECODERS = {
  mp3dec: 'mp3',
  flacdec: 'flac',
  oggdec: 'ogg',
  opusdec: 'opus',
  wavdec: 'wav',
  sundec: 'au',
  aiffdec: 'aiff',
};

async function firstOutputMs(tool, args) {
  const begunAt = performance.now();
  const child = spawn(ourPath(tool), args, { env: environment(), stdio: ['ignore', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  await Promise.race([
    once(child.stdout, 'data'),
    closed.then(() => Promise.reject(new Error(`${tool} gave no output`))),
  ]);
  const elapsed = performance.now() - begunAt;
  child.stdout.destroy();
  await closed;
  return elapsed;
}

export async function benchSeeking() {
  const rows = [['tool', 'at 0:00', 'at 59:00']];
  for (const [tool, type] of Object.entries(DECODERS)) {
    const path = manyMinutes(type, 60);
    const times = { '0': [], '59:00': [] };
    for (let run = 0; run < 7; run++) {
      for (const start of Object.keys(times)) times[start].push(await firstOutputMs(tool, ['-s', start, path]));
    }
    rows.push([tool, ...Object.values(times).map((all) => `${median(all).toFixed(0)} ms`)]);
    rmSync(path);
  }
  printTable('Time to the first output, in a file of one hour', rows);
}

export function benchAudiobook() {
  const starts = ['0', '9:59:00'];
  const rows = ENGINES.flatMap((engine) => {
    const env = { AUDIO9_ENGINE: engine };
    const commands = starts.map((start) => ourCommand('aacdec', ['-s', start, '-t', 1, audiobook()], { env }));
    return measureTogether(commands).map(({ wallSeconds, peakMB }, index) => [
      engine,
      starts[index],
      against(wallSeconds, 1),
      against(peakMB, 150, 0),
    ]);
  });
  printTable('aacdec of one second from an M4B of ten hours', [['engine', 'from', 'seconds', 'peak MB'], ...rows]);
}

const RAW_JOBS = [
  ['flacenc'],
  ['pcmconv', '-o', 'r48000'],
  ['wavenc'],
  ['adftool'],
  ['mp3enc'],
  ['oggenc'],
  ['opusenc'],
];

export function benchGrowth() {
  const rows = [['job', 'engine', '10 min', '100 min', 'time ratio', 'MB at 10', 'MB at 100']];
  const groups = [...Object.entries(DECODERS).map(([tool, type]) => [type, [[tool]]]), ['raw', RAW_JOBS]];
  for (const [type, jobs] of groups) {
    const inputs = [tenMinutes(type), manyMinutes(type, 100)];
    for (const [tool, ...args] of jobs) {
      for (const engine of ENGINES) {
        const env = { AUDIO9_ENGINE: engine };
        const [short, long] = inputs.map((input) =>
          measureOnce(ourCommand(tool, args, { input, env, output: '/dev/null' })),
        );
        const times = [short, long].map(({ wallSeconds }) => `${wallSeconds.toFixed(1)} s`);
        const ratio = (long.wallSeconds / short.wallSeconds).toFixed(1);
        rows.push([
          [tool, ...args].join(' '),
          engine,
          ...times,
          ratio,
          short.peakMB.toFixed(0),
          against(long.peakMB, 150, 0),
        ]);
      }
    }
    rmSync(inputs[1]);
  }
  printTable('From 10 to 100 minutes, one run each', rows);
}
