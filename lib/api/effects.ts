// The filters of PCM: see audio9-effects(3).

import type { AudioError } from '../base/errors';
import { MAX_CHANNELS } from '../base/limits';
import { COMPRESSION_RANGES, compressor, DEFAULT_COMPRESSION, type Compression } from '../effects/compress';
import * as cutting from '../effects/cut';
import { applyEffects, type EffectMaker } from '../effects/effect';
import { BAND_RANGES, equalizer, type Band } from '../effects/equalizer';
import * as fading from '../effects/fade';
import { amplifier, MAX_GAIN_DB } from '../effects/gain';
import type { TrackSettings } from '../effects/mix-track';
import * as normalizing from '../effects/normalize';
import * as picking from '../effects/pick-channels';
import { stretcher, TEMPO_RANGE } from '../effects/tempo';
import { mixInputs } from '../media/mix';
import { Meter, type Statistics } from '../meter/meter';
import { convertBlocks } from '../pcm/convert';
import { fromDecibels } from '../pcm/decibels';
import { DEFAULT_FORMAT } from '../pcm/format';
import { blocksIn, blocksOut, type Block, type Blocks } from './blocks';
import { promiseCall, streamCall } from './call';
import type { ClipOptions } from './convert';
import { aTime, READ_CHECKS, readOptionsOf, type ReadOptions } from './decode';
import { openInput, type Input } from './input';
import {
  aFunction,
  anArray,
  anObject,
  aNumber,
  aNumberIn,
  aString,
  badValue,
  checkOptions,
  formatTarget,
  oneOf,
} from './options';
import type { CallOptions, Check, Checks } from './options';

export interface CutOptions extends CallOptions, cutting.CutSettings {}
export interface FadeOptions extends CallOptions, fading.FadeSettings {}
export interface CompressOptions extends CallOptions, Partial<Compression> {}
export interface NormalizeOptions extends CallOptions, Omit<normalizing.NormalizeSettings, 'warn'> {
  /** Hears why, where the result does not have that loudness. By default that is a process warning. */
  readonly onWarning?: (message: string) => void;
}

export interface MixTrack extends TrackSettings, Pick<ReadOptions, 'track' | 'ignoreCrc' | 'ignoreLength'> {
  readonly input: Input;
  /** A format string, which says that the input is raw. */
  readonly format?: string;
}

export interface MixOptions extends ClipOptions, Pick<ReadOptions, 'onWarning'> {
  /** A format string. Parts that it leaves out are the first track's. */
  readonly format?: string;
  readonly crossfadeSeconds?: number;
}

type Stream = AsyncGenerator<Block, void>;

const aGain = aNumberIn(-MAX_GAIN_DB, MAX_GAIN_DB);
const CLIP_CHECKS: Checks<ClipOptions> = { onClip: aFunction };

function rangeChecks<Key extends string>(ranges: Record<Key, readonly [number, number]>, step = 0): Record<Key, Check> {
  const entries = Object.entries<readonly [number, number]>(ranges);
  return Object.fromEntries(entries.map(([key, range]) => [key, aNumberIn(...range, step)])) as Record<Key, Check>;
}

/** A caller's blocks, all in the format of the first. */
const uniform = (blocks: Blocks, options: CallOptions, ended: AbortSignal): AsyncGenerator<Block> =>
  convertBlocks(blocksIn(blocks, ended), (first) => first, { engine: options.engine, threads: options.threads });

function filterCall<Options extends CallOptions>(
  name: string,
  blocks: Blocks,
  options: Options,
  checks: Checks<Options>,
  filter: (input: AsyncIterable<Block>, checked: Options) => AsyncIterable<Block>,
): Stream {
  return streamCall(name, options, checks, (checked, ended) =>
    blocksOut(filter(uniform(blocks, checked, ended), checked)),
  );
}

function effectCall(name: string, blocks: Blocks, options: ClipOptions, chain: () => EffectMaker[]): Stream {
  return filterCall(name, blocks, options, CLIP_CHECKS, (input, checked) => applyEffects(input, chain(), checked));
}

export function amplify(blocks: Blocks, gainDb: number, options: ClipOptions = {}): Stream {
  return effectCall('amplify', blocks, options, () => {
    aGain('gainDb', gainDb);
    return amplifier(fromDecibels(gainDb));
  });
}

export function compress(blocks: Blocks, options: CompressOptions = {}): Stream {
  return filterCall('compress', blocks, options, rangeChecks(COMPRESSION_RANGES, 1), (input, checked) =>
    applyEffects(input, [(shape) => compressor(shape, { ...DEFAULT_COMPRESSION, ...checked })]),
  );
}

const CUT_CHECKS: Checks<CutOptions> = {
  startSeconds: aTime,
  lengthSeconds: aTime,
  endSeconds: aNumber,
  silenceDb: aNumberIn(-MAX_GAIN_DB, 0),
  padBeforeSeconds: aTime,
  padAfterSeconds: aTime,
};

export function cut(blocks: Blocks, options: CutOptions): Stream {
  return filterCall('cut', blocks, options, CUT_CHECKS, (input, checked) => {
    cutting.checkCut(checked);
    return cutting.cut(input, checked);
  });
}

export function fade(blocks: Blocks, options: FadeOptions): Stream {
  return filterCall('fade', blocks, options, { inSeconds: aTime, outSeconds: aTime }, fading.fade);
}

const BAND_FIELDS = {
  highpass: ['hertz'],
  lowpass: ['hertz'],
  bass: ['gainDb'],
  treble: ['gainDb'],
  peak: ['hertz', 'gainDb', 'q'],
} as const;

function checkBand(band: Band): Band {
  anObject('a band', band);
  const type = oneOf(...Object.keys(BAND_FIELDS));
  type("a band's type", band.type);
  const all = rangeChecks(BAND_RANGES);
  const fields = BAND_FIELDS[band.type];
  for (const field of fields) if (field !== 'q') all[field](field, (band as Record<string, unknown>)[field]);
  return checkOptions('equalize', band, { type, ...Object.fromEntries(fields.map((field) => [field, all[field]])) });
}

export function equalize(blocks: Blocks, bands: readonly Band[], options: ClipOptions = {}): Stream {
  return effectCall('equalize', blocks, options, () => {
    anArray('bands', bands);
    return equalizer(bands.map(checkBand));
  });
}

/** Gives nothing until it has read all of its input, which it spools. */
export function normalize(blocks: Blocks, options: NormalizeOptions = {}): Stream {
  const checks = { ...rangeChecks(normalizing.NORMALIZE_RANGES), onWarning: aFunction };
  return filterCall('normalize', blocks, options, checks, (input, checked) =>
    normalizing.normalize(takingTurns(input), readOptionsOf(checked)),
  );
}

export function changeTempo(blocks: Blocks, factor: number, options: CallOptions = {}): Stream {
  return filterCall('changeTempo', blocks, options, {}, (input) => {
    aNumberIn(...TEMPO_RANGE)('factor', factor);
    return applyEffects(input, stretcher(factor));
  });
}

/** Channels count from 1. */
export function pickChannels(blocks: Blocks, channels: readonly number[], options: CallOptions = {}): Stream {
  return filterCall('pickChannels', blocks, options, {}, (input) => {
    anArray('channels', channels);
    aNumberIn(1, MAX_CHANNELS)('the number of channels', channels.length);
    for (const channel of channels) aNumberIn(1, MAX_CHANNELS, 1)('a channel', channel);
    return picking.pickChannels(input, channels);
  });
}

const TRACK_CHECKS: Checks<MixTrack> = {
  input: () => undefined,
  format: aString,
  gainDb: aGain,
  atSeconds: aTime,
  duckDb: aGain,
  track: READ_CHECKS.track,
  ignoreCrc: READ_CHECKS.ignoreCrc,
  ignoreLength: READ_CHECKS.ignoreLength,
};

/** The failure of a track is thrown after all the audio that could be mixed. */
export function mix(tracks: readonly MixTrack[], options: MixOptions = {}): Stream {
  async function* mixed(checked: MixOptions, ended: AbortSignal): Stream {
    if (!Array.isArray(tracks) || tracks.length === 0) throw badValue('tracks', tracks, 'an array of one or more');
    const inputs = tracks.map((track: MixTrack, index) => {
      const { input, format, ...settings } = checkOptions('mix', track, TRACK_CHECKS);
      const raw = format === undefined ? undefined : formatTarget(format)(DEFAULT_FORMAT);
      return { ...settings, raw, name: `track ${index + 1}`, open: () => openInput(input, ended) };
    });
    const { engine, threads, format } = checked;
    const failures: AudioError[] = [];
    const onFailure = (error: AudioError): void => void failures.push(error);
    yield* blocksOut(
      mixInputs(inputs, {
        ...readOptionsOf(checked),
        runtime: { engine, threads },
        target: formatTarget(format),
        onFailure,
      }),
    );
    if (failures[0]) throw failures[0];
  }
  return streamCall(
    'mix',
    options,
    { ...CLIP_CHECKS, format: aString, crossfadeSeconds: aTime, onWarning: aFunction },
    mixed,
  );
}

/** Lets the event loop turn after each block, for work that gives nothing until its input has ended. */
async function* takingTurns(blocks: AsyncIterable<Block>): Stream {
  for await (const block of blocks) {
    yield block;
    await new Promise(setImmediate);
  }
}

/** What pcmstat prints. */
export function measureLevels(blocks: Blocks, options: CallOptions = {}): Promise<Statistics> {
  return promiseCall('measureLevels', options, {}, async (checked, ended) => {
    let meter: Meter | undefined;
    for await (const { format, data } of takingTurns(uniform(blocks, checked, ended))) {
      (meter ??= new Meter(format)).push(data);
    }
    return (meter ?? new Meter(DEFAULT_FORMAT)).end();
  });
}
