// The effects beside their counterparts in sox, and pcmstat beside ffmpeg's ebur128.

import { join } from 'node:path';
import { scratch } from '../support/run';
import { against, measureOnce, measureTogether, ourCommand, printTable, theirCommand } from './measure';

const MAX_MB = 250;

/** How much more memory a stream three times as long may take, and still count as flat. */
const MAX_GROWTH = 1.15;

/** `musicWav` is 10 minutes of 44.1 kHz stereo. */
export async function benchEffects(musicWav: string) {
  const ours = (name, ...args) => ourCommand(name, args, { input: musicWav });
  const dithering = (...effect) => theirCommand('sox', ['-V1', musicWav, '-t', 'wav', '-', ...effect]);
  // We add no dither, so the harder race is with sox spared it too: that is most of its time for a plain gain.
  const sox = (...effect) => theirCommand('sox', ['-V1', '-D', musicWav, '-t', 'wav', '-', ...effect]);
  const ebur128 = ['-nostats', '-i', musicWav, '-af', 'ebur128=peak=true:framelog=verbose', '-f', 'null', '-'];
  const png = ['--png', join(scratch, 'bench.png')];
  const races = [
    ['pcmamp', ours('pcmamp', '-g', -3), 'sox vol', dithering('vol', '-3dB'), 3],
    ['pcmamp', ours('pcmamp', '-g', -3), 'sox -D vol', sox('vol', '-3dB'), 7],
    ['pcmcompress', ours('pcmcompress'), 'sox -D compand', sox('compand', '0.3,1', '6:-70,-60,-20', -5, -90, 0.2), 3],
    // sox has no buffer; its nearest is the effect that holds audio back.
    ['pcmbuf', ours('pcmbuf'), 'sox -D delay', sox('delay', 0.2, 0.2), 7],
    ['pcmbuf', ours('pcmbuf'), 'sox -D, no effect', sox(), 7],
    ['pcmstat', ours('pcmstat'), 'ffmpeg ebur128', theirCommand('ffmpeg', ebur128), 3],
  ];
  printTable("Effects on 10 minutes of music: wall time over the peer's", [
    ['tool', 'seconds', 'peer', 'seconds', 'ratio', 'CPU ratio', 'peak MB'],
    ...races.map(([name, command, peerName, peer, runs]) => {
      const [we, they] = measureTogether([command, peer], runs);
      return [
        name,
        we.wallSeconds.toFixed(2),
        peerName,
        they.wallSeconds.toFixed(2),
        against(we.wallSeconds / they.wallSeconds, 1),
        (we.cpuSeconds / they.cpuSeconds).toFixed(2),
        against(we.peakMB, MAX_MB, 0),
      ];
    }),
  ]);

  // The copies come through a pipe, as raw audio, so no long file is made.
  const repeated = (times, name, args) => {
    const script = 'n=$1 file=$2; shift 2; for i in $(seq $n); do cat "$file"; done | "$@"';
    const { argv } = ourCommand(name, ['-i', 's16', ...args]);
    return measureOnce({ argv: ['/bin/sh', '-c', script, 'sh', times, musicWav, ...argv], output: '/dev/null' });
  };
  const jobs = [['pcmamp'], ['pcmcompress'], ['pcmbuf'], ['pcmstat'], ['pcmstat', ...png]];
  printTable('Effects on a pipe: memory by length', [
    ['tool', '10 min: seconds', 'MB', '30 min: seconds', 'MB', 'growth'],
    ...jobs.map(([name, ...args]) => {
      const [short, long] = [1, 3].map((times) => repeated(times, name, args));
      return [
        [name, ...args.slice(0, 1)].join(' '),
        ...[short, long].flatMap(({ wallSeconds, peakMB }) => [wallSeconds.toFixed(2), against(peakMB, MAX_MB, 0)]),
        against(long.peakMB / short.peakMB, MAX_GROWTH),
      ];
    }),
  ]);
}
