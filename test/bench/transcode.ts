// transcode beside ffmpeg under xargs, its memory, retagging, and an idle run over a large library.

import { linkSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { scratch, theirPath, theirs } from '../support/run';
import { image } from '../support/tags';
import { against, measureOnce, measureTogether, median, ourCommand, printTable } from './measure';

const QUICK = !!process.env.QUICK;
const RUNS = QUICK ? 1 : 5;
const TRACKS = 12;
const TRACK_SECONDS = 200;
const CLIPS = 99;
const IDLE_FILES = 100_000;
const MOST = { ratio: 1, clipRatio: 0.2, retagRatio: 0.05, peakMB: 250, idleSeconds: 4, idleMB: 300 };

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

/** transcode -j2 and ffmpeg under xargs -P2, on the same folder. */
function compare(src, format, [flags, options], mostRatio) {
  const [dst, list] = [`${src}-${format}`, `${src}.list`];
  mkdirSync(dst);
  writeFileSync(list, readdirSync(src).join('\n'));
  const ffmpeg = [theirPath('ffmpeg'), '-nostdin', '-v', 'error', '-y', '-i', `${src}/{}`, ...options.split(' ')];
  const args = ['-j2', `SRC=${src}`, `DST=${dst}`, `FORMAT=${format}`, `FLAGS=${flags}`];
  const [ours, peer] = measureTogether(
    [
      ourCommand('transcode', ['-B', ...args]),
      { argv: [theirPath('xargs'), '-P2', '-I{}', ...ffmpeg, `${dst}/{}.${format}`], input: list },
    ],
    RUNS,
  );
  const row = [
    `${basename(src)} to ${format} ${flags}`,
    ours.wallSeconds.toFixed(2),
    peer.wallSeconds.toFixed(2),
    against(ours.wallSeconds / peer.wallSeconds, mostRatio),
    (ours.cpuSeconds / peer.cpuSeconds).toFixed(2),
    // That of the largest process, which is a job.
    against(ours.peakMB, MOST.peakMB, 0),
  ];
  return { row, args, encoding: ours };
}

function benchRetagging(album, { args, encoding }) {
  const seconds = Array.from({ length: 5 }, (_, round) => {
    theirs('metaflac', [`--set-tag=COMMENT=round ${round}`, ...readdirSync(album)], { cwd: album });
    return measureOnce(ourCommand('transcode', ['--sync', ...args])).wallSeconds;
  });
  printTable('transcode --sync after a change to the tags of that album, beside encoding it as Opus', [
    ['retagging s', 'encoding s', 'ratio'],
    [
      median(seconds).toFixed(2),
      encoding.wallSeconds.toFixed(2),
      against(median(seconds) / encoding.wallSeconds, MOST.retagRatio, 3),
    ],
  ]);
}

function benchSpeed(musicWav, root) {
  const [album, clips] = [join(root, 'album'), join(root, 'clips')];
  makeAlbum(musicWav, album);
  mkdirSync(clips);
  for (let clip = 0; clip < CLIPS; clip++) theirs('sox', [musicWav, join(clips, `${clip}.flac`), 'trim', 2 * clip, 2]);
  const formats = QUICK ? ['opus'] : Object.keys(SETTINGS);
  const results = formats.map((format) => compare(album, format, SETTINGS[format], MOST.ratio));
  const material = `an album of ${TRACKS} FLAC tracks of ${TRACK_SECONDS} s, and ${CLIPS} clips of 2 s`;
  printTable(`transcode -j2 and ffmpeg under xargs -P2, on ${material}`, [
    ['job', 'ours s', 'ffmpeg s', 'ratio', 'CPU ratio', 'MB a job'],
    ...results.map(({ row }) => row),
    compare(clips, 'wav', ['', '-vn'], MOST.clipRatio).row,
  ]);
  benchRetagging(album, results[0]);
}

/** A file system allows only so many links to one file. */
const SEEDS = 4;

/** A few tracks are transcoded, and both trees are then filled with links to them and to their outputs. */
function benchIdle(musicWav, root) {
  const [src, dst] = [join(root, 'library'), join(root, 'mirror')];
  const commandWith = (options) =>
    ourCommand('transcode', ['-j2', `SRC=${src}`, `DST=${dst}`, 'FORMAT=opus', ...options]);
  mkdirSync(src);
  for (let seed = 0; seed < SEEDS; seed++) theirs('sox', [musicWav, join(src, `${seed}.flac`), 'trim', seed, 0.1]);
  measureOnce(commandWith([]));
  for (let file = SEEDS; file < IDLE_FILES; file++) {
    const folder = `Artist ${Math.floor(file / 50)}/Album ${Math.floor(file / 10)}`;
    for (const [tree, extension] of [
      [src, 'flac'],
      [dst, 'opus'],
    ]) {
      mkdirSync(join(tree, folder), { recursive: true });
      linkSync(
        join(tree, `${file % SEEDS}.${extension}`),
        join(tree, folder, `${file} A title of the usual length.${extension}`),
      );
    }
  }
  const rows = [[], ['--sync'], ['--sync', '--fat', '--cue', '--extras']].map((options) => {
    const command = commandWith(options);
    // The first run adopts the links, and -q fails if there is any work left.
    measureOnce(command);
    measureOnce(commandWith([...options, '-q']));
    const [{ wallSeconds, cpuSeconds, peakMB }] = measureTogether([command], QUICK ? 1 : 3);
    return [
      options.join(' ') || 'none',
      against(wallSeconds, MOST.idleSeconds),
      cpuSeconds.toFixed(2),
      against(peakMB, MOST.idleMB, 0),
    ];
  });
  printTable(`transcode with nothing to do, over ${IDLE_FILES} tracks`, [
    ['options', 'seconds', 'CPU s', 'MB'],
    ...rows,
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
