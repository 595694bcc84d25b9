// transcode beside ffmpeg under xargs, its memory, and an idle run over a large library.

import { linkSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, theirPath, theirs } from '../support/run';
import { image } from '../support/tags';
import { against, measureOnce, measureTogether, ourCommand, printTable } from './measure';

const TRACKS = 12;
const TRACK_SECONDS = 200;
const IDLE_FILES = 10_000;
const MOST = { ratio: 1, peakMB: 250, idleSeconds: 3 };

/** The same settings in our words and in ffmpeg's. In Ogg it cannot keep the cover. */
const SETTINGS = {
  opus: ['-b 96', '-vn -c:a libopus -b:a 96k'],
  mp3: ['-V 2', '-c:v copy -c:a libmp3lame -q:a 2'],
  ogg: ['-q 5', '-vn -c:a libvorbis -q:a 5'],
};

function makeAlbum(musicWav, folder) {
  const cover = image('jpg', '600x600');
  mkdirSync(folder);
  for (let track = 0; track < TRACKS; track++) {
    const wav = join(scratch, 'bench-track.wav');
    theirs('sox', [musicWav, wav, 'trim', 35 * track, TRACK_SECONDS]);
    theirs('flac', ['-s', '-T', `TITLE=Track ${track}`, '--picture', cover, wav, '-o', join(folder, `${track}.flac`)]);
  }
}

function benchSpeed(musicWav, root) {
  const [src, dst] = [join(root, 'album'), join(root, 'out')];
  makeAlbum(musicWav, src);
  mkdirSync(dst);
  const list = join(root, 'list');
  writeFileSync(list, readdirSync(src).join('\n'));
  const rows = Object.entries(SETTINGS).map(([format, [flags, options]]) => {
    const ffmpeg = [theirPath('ffmpeg'), '-nostdin', '-v', 'error', '-y', '-i', `${src}/{}`, ...options.split(' ')];
    const [ours, peer] = measureTogether(
      [
        ourCommand('transcode', ['-j2', '-B', `SRC=${src}`, `DST=${dst}`, `FORMAT=${format}`, `FLAGS=${flags}`]),
        { argv: [theirPath('xargs'), '-P2', '-I{}', ...ffmpeg, `${dst}/{}.${format}`], input: list },
      ],
      5,
    );
    return [
      `${format} ${flags}`,
      ours.wallSeconds.toFixed(2),
      peer.wallSeconds.toFixed(2),
      against(ours.wallSeconds / peer.wallSeconds, MOST.ratio),
      (ours.cpuSeconds / peer.cpuSeconds).toFixed(2),
      // That of the largest process, which is a job.
      against(ours.peakMB, MOST.peakMB, 0),
    ];
  });
  printTable(`transcode -j2 and ffmpeg under xargs -P2, on ${TRACKS} FLAC tracks of ${TRACK_SECONDS} s`, [
    ['target', 'ours s', 'ffmpeg s', 'ratio', 'CPU ratio', 'MB a job'],
    ...rows,
  ]);
}

/** One track is transcoded, and both trees are then filled with links to it and to its output. */
function benchIdle(musicWav, root) {
  const [src, dst] = [join(root, 'library'), join(root, 'mirror')];
  const command = ourCommand('transcode', ['-j2', `SRC=${src}`, `DST=${dst}`, 'FORMAT=opus']);
  mkdirSync(src);
  theirs('sox', [musicWav, join(src, 'seed.flac'), 'trim', 0, 0.1]);
  measureOnce(command);
  for (let file = 1; file < IDLE_FILES; file++) {
    const folder = `Artist ${Math.floor(file / 50)}/Album ${Math.floor(file / 10)}`;
    for (const [tree, extension] of [
      [src, 'flac'],
      [dst, 'opus'],
    ]) {
      mkdirSync(join(tree, folder), { recursive: true });
      linkSync(join(tree, `seed.${extension}`), join(tree, folder, `${file} A title of the usual length.${extension}`));
    }
  }
  // -q fails if there is any work left.
  measureOnce({ argv: [...command.argv, '-q'] });
  const [{ wallSeconds, cpuSeconds, peakMB }] = measureTogether([command], 3);
  printTable(`transcode with nothing to do, over ${IDLE_FILES} files`, [
    ['seconds', 'CPU s', 'MB'],
    [against(wallSeconds, MOST.idleSeconds), cpuSeconds.toFixed(2), peakMB.toFixed(0)],
  ]);
}

/** `musicWav` is the path of ten minutes of music. */
export async function benchTranscode(musicWav: string) {
  const root = join(scratch, 'bench-transcode');
  mkdirSync(root);
  try {
    benchSpeed(musicWav, root);
    benchIdle(musicWav, root);
  } finally {
    rmSync(root, { recursive: true });
  }
}
