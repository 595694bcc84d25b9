// audiogain beside ffmpeg's ebur128 with true peak, on as many jobs.

import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { scratch, theirPath, theirs } from '../support/run';
import { tenMinutes } from './material';
import { against, measureTogether, ourCommand, printTable } from './measure';

const [TRACKS, TRACK_SECONDS, RUNS] = process.env.QUICK ? [2, 60, 1] : [8, 240, 3];

function albumOf(type) {
  const folder = join(scratch, `gain-${type}`);
  mkdirSync(folder);
  for (let track = 0; track < TRACKS; track++) {
    const range = ['-ss', 30 * track, '-t', TRACK_SECONDS];
    theirs('ffmpeg', ['-v', 'error', ...range, '-i', tenMinutes('wav'), join(folder, `${track}.${type}`)]);
  }
  return folder;
}

export function benchGain() {
  const meter = `${theirPath('ffmpeg')} -nostdin -nostats -i {} -af ebur128=peak=true:framelog=verbose -f null -`;
  const rows = ['flac', 'mp3', 'ogg', 'opus', 'm4a'].flatMap((type) => {
    const folder = albumOf(type);
    return [...new Set([1, availableParallelism()])].map((jobs) => {
      const peer = { argv: ['/bin/sh', '-c', `find "$0" -type f | xargs -P ${jobs} -I {} ${meter}`, folder] };
      const [we, they] = measureTogether([ourCommand('audiogain', ['-f', '--album', '-j', jobs, folder]), peer], RUNS);
      const ratios = [against(we.wallSeconds / they.wallSeconds, 0.5), (we.cpuSeconds / they.cpuSeconds).toFixed(2)];
      return [type, jobs, we.wallSeconds.toFixed(2), they.wallSeconds.toFixed(2), ...ratios];
    });
  });
  printTable(`audiogain --album on ${TRACKS} tracks of ${TRACK_SECONDS} s: wall time over ffmpeg's ebur128`, [
    ['format', 'jobs', 'seconds', 'ffmpeg', 'ratio', 'CPU ratio'],
    ...rows,
  ]);
}
