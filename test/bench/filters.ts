// Each filter beside its C peers, on ten minutes of music.

import { statSync } from 'node:fs';
import { oneSecondOfFlac, tenMinutes } from './material';
import { against, measureOnce, measureTogether, ourCommand, OUTPUT, printTable, theirCommand } from './measure';

const ffmpeg = (input, ...output) => theirCommand('ffmpeg', ['-nostdin', '-v', 'error', '-y', '-i', input, ...output]);
const ffmpegRaw = (input, ...filter) => ffmpeg(input, ...filter, '-f', 's16le', '-');
const soxRaw = (input, ...effect) => theirCommand('sox', ['-D', input, '-t', 's16', '-', ...effect]);
const FLAC_RAW = ['--force-raw-format', '--endian=little', '--sign=signed'];

/** `peers` begins with the job's own C tool. `most` is the target for wall time over the fastest peer's. */
const JOBS = [
  {
    tool: 'mp3dec',
    type: 'mp3',
    most: 0.75,
    peers: (path) => [theirCommand('mpg123', ['-q', '-s', path]), ffmpegRaw(path)],
  },
  {
    tool: 'flacdec',
    type: 'flac',
    most: 0.9,
    peers: (path) => [theirCommand('flac', ['-sdc', ...FLAC_RAW, path]), ffmpegRaw(path)],
  },
  {
    tool: 'oggdec',
    type: 'ogg',
    most: 0.8,
    peers: (path) => [theirCommand('oggdec', ['-QR', '-o', '-', path]), ffmpegRaw(path)],
  },
  {
    tool: 'opusdec',
    type: 'opus',
    isSlow: true,
    peers: (path) => [theirCommand('opusdec', ['--quiet', '--no-dither', path, '-'])],
  },
  {
    tool: 'flacenc',
    type: 'wav',
    most: 0.7,
    peers: (path) => [theirCommand('flac', ['-sf', '-5', '-o', OUTPUT, path]), ffmpeg(path, '-f', 'flac', OUTPUT)],
  },
  {
    tool: 'pcmconv',
    args: ['-o', 'r48000'],
    type: 'raw',
    most: 0.9,
    peers: () => [
      soxRaw(tenMinutes('wav'), 'rate', 48000),
      ffmpegRaw(tenMinutes('wav'), '-af', 'aresample=48000:resampler=soxr'),
    ],
  },
  {
    tool: 'mp3enc',
    args: ['-V2'],
    type: 'wav',
    most: 1.05,
    isSlow: true,
    peers: (path) => [theirCommand('lame', ['--quiet', '-V2', '-b32', '-B256', path, OUTPUT])],
  },
  {
    tool: 'mp3enc',
    args: ['-j2'],
    type: 'wav',
    most: 0.62,
    isSlow: true,
    peers: (path) => [theirCommand('lame', ['--quiet', '-b128', path, OUTPUT])],
  },
  {
    tool: 'oggenc',
    type: 'wav',
    most: 1.05,
    isSlow: true,
    peers: (path) => [theirCommand('oggenc', ['-Q', '-q5', '-o', OUTPUT, path])],
  },
  {
    tool: 'opusenc',
    type: 'wav',
    most: 1.05,
    isSlow: true,
    peers: (path) => [theirCommand('opusenc', ['--quiet', '--bitrate', 128, path, OUTPUT])],
  },
];

/** These only copy or swap bytes, so their time is mostly Node's start. */
const COPIES = [
  ['wavdec', 'wav'],
  ['sundec', 'au'],
  ['aiffdec', 'aiff'],
];

const seconds = ({ wallSeconds }) => `${wallSeconds.toFixed(2)} s`;
const isChosen = (tool) => !process.env.TOOL || process.env.TOOL.split(',').includes(tool);

export function benchFilters() {
  const speed = [['job', 'ours', 'fastest peer', 'ratio', 'from a pipe', 'peak MB']];
  const single = [['job', 'C tool', 'wall ratio', 'CPU ratio', 'peak MB']];
  const portable = [['job', 'ours', 'ratio to the C tool', 'peak MB']];
  for (const { tool, args = [], type, most, isSlow, peers } of JOBS.filter(({ tool }) => isChosen(tool))) {
    const input = tenMinutes(type);
    const name = [tool, ...args].join(' ');
    const variants = [{}, { piped: true }, { env: { AUDIO9_THREADS: 1 } }, { env: { AUDIO9_ENGINE: 'portable' } }];
    const ourCommands = variants.map((variant) => ourCommand(tool, args, { input, ...variant }));
    const theirCommands = peers(input);
    const [usual, piped, one, wasm, ...others] = measureTogether([...ourCommands, ...theirCommands], isSlow ? 5 : 21);
    const fastest = others.reduce((a, b) => (a.wallSeconds <= b.wallSeconds ? a : b));
    const peerName = theirCommands[others.indexOf(fastest)].argv[0].split('/').at(-1);
    const ratio = ({ wallSeconds }) =>
      most ? against(wallSeconds / fastest.wallSeconds, most) : (wallSeconds / fastest.wallSeconds).toFixed(2);
    const [cTool] = others;
    speed.push([
      name,
      seconds(usual),
      `${seconds(fastest)} ${peerName}`,
      ratio(usual),
      ratio(piped),
      against(Math.max(usual.peakMB, piped.peakMB), 250, 0),
    ]);
    single.push([
      name,
      seconds(cTool),
      against(one.wallSeconds / cTool.wallSeconds, 1.3),
      against(one.cpuSeconds / cTool.cpuSeconds, 1.2),
      against(one.peakMB, 150, 0),
    ]);
    portable.push([
      name,
      seconds(wasm),
      against(wasm.wallSeconds / cTool.wallSeconds, 2),
      against(wasm.peakMB, 250, 0),
    ]);
  }
  for (const [tool, type] of COPIES.filter(([tool]) => isChosen(tool))) {
    const [one, sox] = measureTogether(
      [ourCommand(tool, [], { input: tenMinutes(type) }), soxRaw(tenMinutes(type))],
      7,
    );
    single.push([
      tool,
      seconds(sox),
      against(one.wallSeconds / sox.wallSeconds, 1.3),
      (one.cpuSeconds / sox.cpuSeconds).toFixed(2),
      against(one.peakMB, 150, 0),
    ]);
  }
  printTable('Native engine: wall time over the fastest peer', speed);
  printTable('Native engine with AUDIO9_THREADS=1', single);
  printTable('Portable engine', portable);
}

export function benchStart() {
  const [flacdec, node] = measureTogether(
    [ourCommand('flacdec', [], { input: oneSecondOfFlac() }), { argv: ['node', '-e', 0] }],
    41,
  );
  const sizeAfter = (command) => measureOnce(command) && statSync(OUTPUT).size;
  const ourSize = sizeAfter(ourCommand('flacenc', [], { input: tenMinutes('wav') }));
  const theirSize = sizeAfter(
    theirCommand('flac', ['-sf', '--no-padding', '--no-seektable', '-o', OUTPUT, tenMinutes('wav')]),
  );
  printTable('Start-up and size', [
    [
      `flacdec on one second (${(1000 * flacdec.wallSeconds).toFixed(0)} ms) over node -e 0`,
      against(flacdec.wallSeconds / node.wallSeconds, 2),
    ],
    ["flacenc's size over flac's", against(ourSize / theirSize, 1.005, 4)],
  ]);
}
