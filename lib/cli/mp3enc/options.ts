// mp3enc's options, which are those of 9front's, and what they ask of the encoder.

import { JOBS_OPTION } from '../encoder-tool';
import { usageError } from '../../base/errors';
import { MAX_RATE } from '../../base/limits';
import { type Mp3Options } from '../../codecs/mpeg/settings';
import { FORMAT_OPTION } from '../encoder-tool';
import type { OptionTable, OptionValues } from '../options';
import { IGNORE_CRC_OPTION, IGNORE_LENGTH_OPTION, INPUT_OPTION } from '../read-options';
import { integerIn, numberIn } from '../values';

const DEFAULT_VBR_QUALITY = 4;
const MODES = { s: 'stereo', j: 'joint', f: 'force', m: 'mono' } as const;
const EMPHASES = { n: 'none', 5: '50/15', c: 'ccitt' } as const;
const VOICE = { rate: 24000, kbps: 56 };

/** In kHz, or in Hz from 1000 up. */
function parseRate(text: string): number {
  const value = numberIn(0.001, MAX_RATE)(text);
  const rate = value < 1000 ? value * 1000 : value;
  if (Math.abs(rate - Math.round(rate)) > 1e-6) throw usageError(`'${text}' is not a whole number of Hz`);
  return Math.round(rate);
}

const parseKbps = integerIn(1, 100_000);
const parseEffort = integerIn(0, 9);
const parseQuality = numberIn(0, 9.999);

// prettier-ignore
export const MP3_OPTIONS = {
  kbps: { flags: ['-b'], value: 'bitrate', parse: parseKbps, help: 'kb/s: constant (default 128), or the least under VBR (default 32)' },
  maxKbps: { flags: ['-B'], value: 'bitrate', parse: parseKbps, help: 'the greatest kb/s under VBR (default 256) or ABR' },
  vbr: { flags: ['-v'], overrides: ['abr'], help: 'use a variable bitrate' },
  quality: { flags: ['-V'], value: 'q', parse: parseQuality, overrides: ['abr'], help: 'use VBR, from 0, the best, to 9 (default 4)' },
  abr: { flags: ['--abr'], value: 'bitrate', parse: parseKbps, overrides: ['vbr', 'quality'], help: 'aim at this mean bitrate' },
  effort: { flags: ['-q'], value: 'q', parse: parseEffort, overrides: ['high', 'fast'], help: 'search effort, from 0, the most, to 9' },
  high: { flags: ['-h'], overrides: ['effort', 'fast'], help: 'the same as -q 2' },
  fast: { flags: ['-f'], overrides: ['effort', 'high'], help: 'the same as -q 7' },
  mode: { flags: ['-m'], value: 'mode', choices: ['s', 'j', 'f', 'm'], help: 'stereo, joint (the default), forced mid/side, or mono' },
  downmix: { flags: ['-a'], help: 'the input is stereo: mix it down to mono' },
  resample: { flags: ['--resample'], value: 'sfreq', parse: parseRate, help: "the output's rate, in kHz or Hz" },
  voice: { flags: ['--voice'], overrides: ['mode', 'resample', 'kbps', 'vbr', 'quality', 'abr'], help: 'mono, 24 kHz, 56 kb/s' },
  threads: JOBS_OPTION,
  input: { ...INPUT_OPTION, overrides: ['raw', 'mp3Input'] },
  format: { ...FORMAT_OPTION, flags: ['--format'] },
  raw: { flags: ['-r'], overrides: ['input', 'mp3Input'], help: 'the input is raw, and big-endian' },
  mp3Input: { flags: ['--mp3input'], overrides: ['input', 'raw'], help: 'the input is an MP3' },
  ignoreCrc: { ...IGNORE_CRC_OPTION, help: 'with --mp3input, play frames whose CRC is wrong' },
  ignoreLength: IGNORE_LENGTH_OPTION,
  inputRate: { flags: ['-s'], value: 'sfreq', parse: parseRate, help: "the input's rate, in kHz or Hz (default 44.1)" },
  swap: { flags: ['-x'], help: "swap the input's byte order" },
  crc: { flags: ['-p'], help: 'add a CRC to each frame' },
  copy: { flags: ['-o'], help: 'mark as a copy' },
  copyright: { flags: ['-c'], help: 'mark as copyright' },
  emphasis: { flags: ['-e'], value: 'emp', choices: ['n', '5', 'c'], help: 'mark the emphasis: none, 50/15 µs, or CCITT J.17' },
  unfiltered: { flags: ['-k'], help: 'turn the low-pass and high-pass filters off' },
  differentBlocks: { flags: ['-d'], help: 'let the channels have different block types (LAME ignores it)' },
  athOnly: { flags: ['--athonly'], help: 'mask by the threshold of hearing alone (LAME ignores it)' },
  noXing: { flags: ['-t'], help: 'leave out the Xing frame, and with it the exact length' },
  silent: { flags: ['-S'], help: 'show no progress and no histogram' },
  noHistogram: { flags: ['--nohist'], help: 'show no histogram of bitrates' },
} as const satisfies OptionTable;

export type Mp3Flags = OptionValues<typeof MP3_OPTIONS>;

export function mp3OptionsOf(flags: Mp3Flags): Mp3Options {
  const { voice, downmix, mode } = flags;
  if (downmix && mode && mode !== 'm') throw usageError(`-a makes mono, and -m ${mode} stereo; give one of them`);
  const vbrQuality = flags.quality ?? (flags.vbr && DEFAULT_VBR_QUALITY);
  const isConstant = vbrQuality === undefined && flags.abr === undefined;
  return {
    kbps: flags.kbps ?? (voice && isConstant ? VOICE.kbps : undefined),
    maxKbps: flags.maxKbps,
    vbrQuality,
    abrKbps: flags.abr,
    mode: mode ? MODES[mode] : (voice ?? downmix) && 'mono',
    effort: flags.effort ?? (flags.high && 2) ?? (flags.fast && 7),
    rate: flags.resample ?? (voice && VOICE.rate),
    crc: flags.crc,
    copyright: flags.copyright,
    copy: flags.copy,
    emphasis: flags.emphasis && EMPHASES[flags.emphasis],
    unfiltered: flags.unfiltered,
    differentBlocks: flags.differentBlocks,
    athOnly: flags.athOnly,
    jobs: flags.threads,
  };
}
