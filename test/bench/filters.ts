// Each filter beside its peers, on ten minutes of music, or three for a lossy encoder.

import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { oneSecond, tenMinutes, threeMinutes } from './material';
import {
  against,
  measureOnce,
  measureTogether,
  ourCommand,
  OUTPUT,
  printTable,
  theirCommand,
  type Command,
} from './measure';

const QUICK = Boolean(process.env.QUICK);

/** The folder of another build's commands, to compare with. */
const BASELINE = process.env.BASELINE;

/** flac 1.5 or later, which encodes on threads. */
function threadedFlac() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'flac'));
  const hasThreads = (path) => /^flac (1\.([5-9]|\d\d)|[2-9])/.test(String(spawnSync(path, ['--version']).stdout));
  const found = (process.env.FLAC15 ? [process.env.FLAC15] : onPath).find(hasThreads);
  if (!found) console.log("flac 1.5 is absent, so flacenc's fastest peer is missing: put it on PATH, or in FLAC15");
  return found;
}

const ffmpeg = (input, ...output) => theirCommand('ffmpeg', ['-nostdin', '-v', 'error', '-y', '-i', input, ...output]);
const ffmpegRaw = (input, ...filter) => ffmpeg(input, ...filter, '-f', 's16le', '-');
const soxRaw = (input, ...effect) => theirCommand('sox', ['-D', input, '-t', 's16', '-', ...effect]);
const FLAC_RAW = ['--force-raw-format', '--endian=little', '--sign=signed'];

const ffmpegTo = (format, input, ...codec) => ffmpeg(input, ...codec, '-f', format, OUTPUT);

function opusPeers(path, rate) {
  const ownDecoder = ['-nostdin', '-v', 'error', '-c:a', 'opus', '-i', path, '-ar', rate, '-f', 's16le', '-'];
  return [
    theirCommand('opusdec', ['--quiet', '--no-dither', '--rate', rate, path, '-']),
    theirCommand('ffmpeg', ownDecoder),
  ];
}

function flacPeers(path) {
  const threaded = threadedFlac();
  const args = ['-sf', '-5', '-o', OUTPUT, path];
  const peers = [theirCommand('flac', args), ffmpegTo('flac', path)];
  return threaded ? [...peers, { argv: [threaded, '-j2', ...args], name: 'flac 1.5 -j2' }] : peers;
}

const opusencPeers = (path) => [
  theirCommand('opusenc', ['--quiet', '--bitrate', 128, path, OUTPUT]),
  ffmpegTo('opus', path, '-c:a', 'libopus', '-b:a', '128k'),
];
const aacencPeers = (path) => [ffmpegTo('ipod', path, '-c:a', 'aac', '-b:a', '128k')];
const lame = (path, ...args) => [theirCommand('lame', ['--quiet', ...args, path, OUTPUT])];

/**
 * `type` is the input's, and a lossy encoder has none. `peers` begins with the job's own C tool.
 * The aims are `most`, for wall time over the fastest peer's, and `mostCpu` and `mostPortable`, over the C tool's.
 * A job with no aim is left out of a quick run.
 */
const JOBS = [
  { job: 'oggenc', most: 0.65, peers: (path) => [theirCommand('oggenc', ['-Q', '-q5', '-o', OUTPUT, path])] },
  { job: 'opusenc', peers: opusencPeers },
  { job: 'opusenc -j2', most: 0.62, peers: opusencPeers },
  { job: 'aacenc', peers: aacencPeers },
  { job: 'aacenc -j2', most: 0.62, peers: aacencPeers },
  { job: 'mp3enc -V2', peers: (path) => lame(path, '-V2', '-b32', '-B256') },
  { job: 'mp3enc -j2', most: 0.6, peers: (path) => lame(path, '-b128') },
  { job: 'flacenc', type: 'wav', most: 1.05, peers: flacPeers },
  { job: 'alacenc', type: 'wav', isSlow: true, peers: (path) => [ffmpegTo('ipod', path, '-c:a', 'alac')] },
  { job: 'opusdec', type: 'opus', most: 0.9, isSlow: true, peers: (path) => opusPeers(path, 44100) },
  { job: 'opusdec -o r48000', type: 'opus', most: 0.9, isSlow: true, peers: (path) => opusPeers(path, 48000) },
  {
    job: 'oggdec',
    type: 'ogg',
    most: 0.95,
    peers: (path) => [theirCommand('oggdec', ['-QR', '-o', '-', path]), ffmpegRaw(path)],
  },
  {
    job: 'flacdec',
    type: 'flac',
    most: 0.8,
    mostCpu: 1.15,
    peers: (path) => [theirCommand('flac', ['-sdc', ...FLAC_RAW, path]), ffmpegRaw(path)],
  },
  {
    job: 'mp3dec',
    type: 'mp3',
    most: 0.7,
    peers: (path) => [theirCommand('mpg123', ['-q', '-s', path]), ffmpegRaw(path)],
  },
  { job: 'aacdec', type: 'm4a', most: 1, mostPortable: 4, peers: (path) => [ffmpegRaw(path)] },
  { job: 'anydec', name: 'anydec, ALAC', type: 'alac.m4a', isSlow: true, peers: (path) => [ffmpegRaw(path)] },
  {
    job: 'pcmconv -o r48000',
    type: 'raw',
    peers: () => [
      soxRaw(tenMinutes('wav'), 'rate', 48000),
      ffmpegRaw(tenMinutes('wav'), '-af', 'aresample=48000:resampler=soxr'),
    ],
  },
];

const VARIANTS = {
  usual: {},
  piped: { piped: true },
  single: { env: { AUDIO9_THREADS: 1 } },
  portable: { env: { AUDIO9_ENGINE: 'portable' } },
};

const MOST_MB = 150;

/** These only copy or swap bytes, so their time is mostly Node's start. */
const COPIES = [
  ['wavdec', 'wav'],
  ['sundec', 'au'],
  ['aiffdec', 'aiff'],
];

const seconds = ({ wallSeconds }) => `${wallSeconds.toFixed(2)} s`;
const isChosen = (tool) => !process.env.TOOL || process.env.TOOL.split(',').includes(tool);

const ratio = (value, most = undefined) => (most ? against(value, most) : value.toFixed(2));

/** The same command in the other build, if it is there. */
function inBaseline(command: Command): Command | undefined {
  const path = BASELINE && join(BASELINE, basename(command.argv[0]));
  if (!path || !existsSync(path)) return undefined;
  const argv = [path, ...command.argv.slice(1)];
  // It may lack an option or a format.
  const { status } = spawnSync('/bin/sh', ['-c', '"$@" <"$0" >/dev/null', command.input, ...argv]);
  return status === 0 ? { ...command, argv } : undefined;
}

/** The figures of those of our variants that are run, by name, and of the peers. */
function measureJob({ job, type, isSlow = !type, mostCpu, mostPortable, peers }) {
  const [tool, ...args] = job.split(' ');
  const input = type ? tenMinutes(type) : threeMinutes();
  const isWanted = { usual: true, single: !QUICK || mostCpu, portable: !QUICK || mostPortable, piped: !QUICK };
  const named = Object.entries(VARIANTS)
    .filter(([name]) => isWanted[name])
    .map(([name, variant]) => [name, ourCommand(tool, args, { input, ...variant })]);
  const baseline = inBaseline(named[0][1]);
  if (baseline) named.push(['baseline', baseline]);
  const theirs = peers(input);
  const runs = QUICK ? (isSlow ? 3 : 9) : isSlow ? 5 : 21;
  const figures = measureTogether([...named.map(([, command]) => command), ...theirs], runs);
  const others = theirs.map(({ name, argv }, index) => ({
    ...figures[named.length + index],
    name: name ?? basename(argv[0]),
  }));
  return { ...Object.fromEntries(named.map(([name], index) => [name, figures[index]])), others };
}

export function benchFilters() {
  const speed = [['job', 'ours', 'fastest peer', 'ratio', 'from a pipe', 'peak MB', BASELINE ? 'over BASELINE' : '']];
  const oneThread = [['job', 'C tool', 'wall ratio', 'CPU ratio', 'peak MB']];
  const nodeAlone = [['job', 'ours', 'ratio to the C tool', 'peak MB']];
  for (const row of JOBS) {
    const { job, name = job, most, mostCpu, mostPortable } = row;
    if (process.env.TOOL ? !isChosen(job.split(' ')[0]) : QUICK && !most) continue;
    const { usual, piped, single, portable, baseline, others } = measureJob(row);
    const [cTool] = others;
    const fastest = others.reduce((a, b) => (a.wallSeconds <= b.wallSeconds ? a : b));
    const over = (a, b, aim = undefined) => (a && b ? ratio(a.wallSeconds / b.wallSeconds, aim) : '');
    const memory = ({ peakMB }) => against(peakMB, MOST_MB, 0);
    speed.push([
      name,
      seconds(usual),
      `${seconds(fastest)} ${fastest.name}`,
      over(usual, fastest, most),
      over(piped, fastest),
      memory(usual),
      over(usual, baseline, 1.05),
    ]);
    if (single) {
      const cpu = ratio(single.cpuSeconds / cTool.cpuSeconds, mostCpu);
      oneThread.push([name, `${seconds(cTool)} ${cTool.name}`, over(single, cTool), cpu, memory(single)]);
    }
    if (portable) nodeAlone.push([name, seconds(portable), over(portable, cTool, mostPortable), memory(portable)]);
  }
  for (const [tool, type] of COPIES.filter(([tool]) => !QUICK && isChosen(tool))) {
    const [one, sox] = measureTogether(
      [ourCommand(tool, [], { input: tenMinutes(type) }), soxRaw(tenMinutes(type))],
      7,
    );
    const ratios = [ratio(one.wallSeconds / sox.wallSeconds), ratio(one.cpuSeconds / sox.cpuSeconds)];
    oneThread.push([tool, `${seconds(sox)} sox`, ...ratios, against(one.peakMB, MOST_MB, 0)]);
  }
  printTable('Native engine: wall time over the fastest peer', speed);
  printTable('Native engine with AUDIO9_THREADS=1', oneThread);
  printTable('Portable engine', nodeAlone);
}

const SHORT_JOBS = { wavdec: 'wav', flacdec: 'flac', mp3dec: 'mp3', oggdec: 'ogg', opusdec: 'opus', aacdec: 'm4a' };
const SHORT_ENCODERS = ['flacenc', 'mp3enc', 'oggenc', 'opusenc'];

export function benchStart() {
  const rows = [['tool', 'ms', 'over node -e 0', BASELINE ? 'over BASELINE' : '']];
  for (const [tool, type] of [...Object.entries(SHORT_JOBS), ...SHORT_ENCODERS.map((tool) => [tool, 'wav'])]) {
    const command = ourCommand(tool, [], { input: oneSecond(type) });
    const commands = [command, { argv: [process.execPath, '-e', 0] }, inBaseline(command)].filter(Boolean);
    const [we, node, baseline] = measureTogether(commands, QUICK ? 15 : 41).map(({ wallSeconds }) => wallSeconds);
    rows.push([tool, (1000 * we).toFixed(0), ratio(we / node), baseline ? against(we / baseline, 1.05) : '']);
  }
  printTable('Start-up: the whole of a job on one second of music', rows);
  const sizeAfter = (command) => measureOnce(command) && statSync(OUTPUT).size;
  const ourSize = sizeAfter(ourCommand('flacenc', [], { input: tenMinutes('wav') }));
  const flac = threadedFlac() ?? theirCommand('flac', []).argv[0];
  const theirSize = sizeAfter({
    argv: [flac, '-sf', '--no-padding', '--no-seektable', '-o', OUTPUT, tenMinutes('wav')],
  });
  printTable('Size', [["flacenc's over flac's", against(ourSize / theirSize, 1, 4)]]);
}
