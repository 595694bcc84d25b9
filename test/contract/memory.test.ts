// Every container streams: a pipe of more audio than the limit goes through it, and memory stays under that limit.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CONTAINERS } from '../../dist/lib/media/containers';
import { scratchFile, shell, theirPath } from '../support/run';
import { MUXERS, PAIRS, plainSample } from './samples';

const LIMIT_BYTES = 150e6;
const FRAMES = 100_001;
const LOOPS = 400;

/** One stands for all that go through ffmpeg. */
const isTested = ({ container, codec }) =>
  codec === CONTAINERS[container].codecs[0] && (!codec.startsWith('other') || container === 'avi');

for (const pair of PAIRS.filter(isTested)) {
  test(`${pair.name} streams in constant memory`, () => {
    const long = scratchFile('');
    // A copy of FLAC would keep the MD5 of one loop.
    const codec = pair.codec === 'flac' ? '-compression_level 0' : '-c copy';
    const loop = `-stream_loop ${LOOPS} -i ${scratchFile(plainSample(pair, FRAMES))} ${codec} -f ${MUXERS[pair.container]} ${long}`;
    const read = pair.container === 'adf' ? 'adftool' : 'cat';
    const { status, stdout, stderr } = shell(
      `ffmpeg -v fatal -y ${loop} && ${read} ${long} | ${theirPath('time')} -f %M anydec -o s16 | wc -c; s=$?; rm ${long}; exit $s`,
    );
    assert.equal(status, 0, stderr);
    assert.ok(Number(stdout) > LIMIT_BYTES, `${stdout} bytes came out`);
    assert.ok(1024 * Number(stderr) < LIMIT_BYTES, `${stderr} KiB`);
  });
}
