// The filters that cut, mix and master, each beside sox and ffmpeg at the same job, and their memory at ten times the length.

import { manyMinutes, tenMinutes } from './material';
import { against, measureOnce, measureTogether, ourCommand, printTable, theirCommand } from './measure';

const MAX_MB = 100;
const QUICK = Boolean(process.env.QUICK);

const EQ = 'highpass=80,bass=g=3:f=100:t=s:w=0.5,equalizer=3000:t=q:w=2:g=-4';
const TRIM = 'silenceremove=start_periods=1:start_threshold=-50dB';
const DUCK = '[0]asplit[voice][key];[1][key]sidechaincompress[bed];[voice][bed]amix=normalize=0';

/** Ours, sox's and ffmpeg's. IN is the input; ours has it on stdin too. */
const JOBS = [
  ['pcmcut -s 30 -e 570', 'IN OUT trim 30 =570', '-ss 30 -to 570 -i IN -c copy'],
  ['pcmcut -e -30', 'IN OUT trim 0 -30', '-t 570 -i IN -c copy'],
  [
    'pcmcut --silence -50',
    'IN OUT silence 1 0 -50d reverse silence 1 0 -50d reverse',
    `-i IN -af ${TRIM},areverse,${TRIM},areverse`,
  ],
  ['pcmfade --in 5 --out 5', 'IN OUT fade t 5 0 5', '-i IN -af afade=in:d=5,afade=out:st=595:d=5'],
  ['pcmmix -w -g -6 IN -g -6 IN', '-m IN IN OUT', '-i IN -i IN -filter_complex amix'],
  ['pcmmix -w -g -6 IN -g -6 --duck 12 IN', undefined, `-i IN -i IN -filter_complex ${DUCK}`],
  [
    'pcmmix -w --crossfade 5 IN IN',
    'IN IN OUT splice -q 600,2.5,0',
    '-i IN -i IN -filter_complex acrossfade=d=5:c1=qsin:c2=qsin',
  ],
  ['pcmeq --highpass 80', 'IN OUT highpass 80', '-i IN -af highpass=80'],
  [
    'pcmeq --highpass 80 --bass 3 --peak 3000,-4,2',
    'IN OUT highpass 80 bass 3 equalizer 3000 2q -4',
    `-i IN -af ${EQ}`,
  ],
  ['pcmtempo 1.5', 'IN OUT tempo 1.5', '-i IN -af atempo=1.5'],
  ['pcmtempo 0.8', 'IN OUT tempo 0.8', '-i IN -af atempo=0.8'],
  ['pcmconv -w --channels 2,1', 'IN OUT remix 2 1', '-i IN -af channelmap=1|0'],
];

/** The second needs the limiter. */
const TARGETS_LUFS = [-23, -11];

const wordsOf = (line, input) =>
  line.split(' ').flatMap((word) => ({ IN: input, OUT: ['-t', 'wav', '-'] })[word] ?? word);

function ours(line, input, rest = {}) {
  const [name, ...args] = wordsOf(line, input);
  return ourCommand(name, args, { input, ...rest });
}

// We add no dither, so sox is spared it too.
const sox = (line, input) => theirCommand('sox', ['-V1', '-D', ...wordsOf(line, input)]);
const ffmpeg = (line, input, muxer = 'wav') =>
  theirCommand('ffmpeg', ['-v', 'error', ...wordsOf(line, input), '-f', muxer, '-']);

function raceRow(line, we, peers, most) {
  const best = (field) => Math.min(...peers.filter(Boolean).map((peer) => peer[field]));
  return [
    line.replaceAll(' IN', ' file'),
    ...[we, ...peers].map((figures) => figures?.wallSeconds.toFixed(2) ?? '-'),
    against(we.wallSeconds / best('wallSeconds'), most),
    (we.cpuSeconds / best('cpuSeconds')).toFixed(2),
  ];
}

function raceRows(input) {
  return JOBS.map(([line, bySox, byFfmpeg]) => {
    const commands = [ours(line, input), ffmpeg(byFfmpeg, input), ...(bySox ? [sox(bySox, input)] : [])];
    const [we, ffmpegs, soxs] = measureTogether(commands, QUICK ? 1 : 5);
    return raceRow(line, we, [soxs, ffmpegs], 1);
  });
}

/** A quick run times only loudnorm's first pass, on a tenth of the input. A whole run times both, on all of it. */
function loudnorm(input, lufs) {
  const filter = `-af loudnorm=I=${lufs}:TP=-1`;
  if (QUICK) {
    const { wallSeconds, cpuSeconds } = measureOnce(ffmpeg(`-t 60 -i IN ${filter}`, input, 'null'));
    return { wallSeconds: 10 * wallSeconds, cpuSeconds: 10 * cpuSeconds };
  }
  const first = measureOnce(ffmpeg(`-i IN ${filter}`, input, 'null'));
  // Figures that let the second pass be a plain gain, which is its fastest.
  const measured = `:LRA=20:measured_I=${lufs + 1}:measured_TP=-2:measured_LRA=7:measured_thresh=-35:linear=true`;
  const second = measureOnce(ffmpeg(`-i IN ${filter}${measured} -ar 44100`, input));
  return { wallSeconds: first.wallSeconds + second.wallSeconds, cpuSeconds: first.cpuSeconds + second.cpuSeconds };
}

function memoryRows(input) {
  const lines = [...JOBS.map(([line]) => line), ...TARGETS_LUFS.map((lufs) => `pcmnorm -l ${lufs}`)];
  const runs = [...lines.map((line) => [line, false]), [lines.at(-1), true]];
  return runs.map(([line, piped]) => [
    `${piped ? 'cat | ' : ''}${line.replaceAll(' IN', ' file')}`,
    against(measureOnce(ours(line, input, { piped, output: '/dev/null' })).peakMB, MAX_MB, 0),
  ]);
}

export function benchEditing() {
  const input = tenMinutes('wav');
  const peer = loudnorm(input, TARGETS_LUFS[0]);
  printTable("Editing 10 minutes of music: wall time over the faster peer's", [
    ['job', 'seconds', 'sox', 'ffmpeg', 'ratio', 'CPU ratio'],
    ...raceRows(input),
    ...TARGETS_LUFS.map((lufs) => {
      const line = `pcmnorm -l ${lufs}`;
      return raceRow(line, measureTogether([ours(line, input)], QUICK ? 1 : 3)[0], [undefined, peer], 0.25);
    }),
  ]);
  if (QUICK) console.log("loudnorm's time is an estimate: ten times its first pass over one minute");
  const minutes = QUICK ? 10 : 100;
  printTable(`Editing ${minutes} minutes`, [['job', 'peak MB'], ...memoryRows(manyMinutes('wav', minutes))]);
}
