// A mirror on a real exFAT file system, which ignores letter case, keeps coarse times, and has no lasting inode numbers.

import assert from 'node:assert/strict';
import { mkdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ours, scratchFile, theirs } from '../support/run';
import { changedBy, contentsOf, filesIn, noiseWav, said, workspace } from './trees';

const skip = (process.platform !== 'linux' || process.getuid() !== 0) && 'only root, on Linux, can mount an image';

test('on an empty exFAT card, names that differ by case are refused, or kept apart by --fat', { skip }, (context) => {
  const space = workspace(
    { 'Été.wav': noiseWav(1), 'éTÉ.wav': noiseWav(2), 'x/a?.wav': noiseWav(3), 'x/b.wav': noiseWav(4) },
    'wav',
  );
  const { src, dst, args } = space;
  const image = scratchFile('');
  truncateSync(image, 16 << 20);
  theirs('mkfs.exfat', [image]);
  const device = theirs('losetup', ['--find', '--show', image]).toString().trim();
  mkdirSync(dst);
  context.after(() => theirs('sh', ['-c', 'umount "$1"; /usr/sbin/losetup -d "$2"', 'sh', dst, device]));
  theirs('mount.exfat-fuse', [device, dst]);

  assert.deepEqual(said(space), ['src/Été.wav and src/éTÉ.wav would both make dst/éTÉ.wav; rename one', 1]);
  const redone = () => changedBy(dst, () => ours('transcode', [...args, '-j2', '--fat', '--sync']));
  assert.equal(redone().length, 4);
  assert.deepEqual(Object.values(contentsOf(dst)).toSorted(), Object.values(contentsOf(src)).toSorted());
  assert.deepEqual(redone(), []);

  renameSync(join(src, 'x/b.wav'), join(src, 'x/B.wav'));
  rmSync(join(src, 'x/a?.wav'));
  assert.deepEqual(said(space, '--fat', '--sync', '-n'), ['remove dst/x/a_.wav', 'move dst/x/b.wav -> dst/x/B.wav', 0]);
  redone();
  assert.deepEqual(filesIn(join(dst, 'x')), ['B.wav']);
});
