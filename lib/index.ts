// The public API: see audio9(3).

/// <reference types="node" preserve="true" />

export type { Block, Blocks } from './api/blocks';
export { convert, type ClipOptions, type ConvertOptions } from './api/convert';
export { decode, readPcm, type DecodeOptions, type ReadOptions } from './api/decode';
export { describe, type DescribeOptions, type Description } from './api/describe';
export {
  amplify,
  changeTempo,
  compress,
  cut,
  equalize,
  fade,
  measureLevels,
  mix,
  normalize,
  pickChannels,
} from './api/effects';
export type { CompressOptions, CutOptions, FadeOptions, MixOptions, MixTrack, NormalizeOptions } from './api/effects';
export { encode, encodeFile } from './api/encode';
export type { AacOptions, EncodeOptions, FlacOptions, Mp3Options, OpusOptions, VorbisOptions } from './api/encode';
export { excerpt, excerptFile, type ExcerptOptions } from './api/excerpt';
export { writeGains, type GainOptions, type WrittenGains } from './api/gain';
export type { Input } from './api/input';
export type { CallOptions } from './api/options';
export { play, type PlayOptions } from './api/play';
export { record, type RecordOptions } from './api/record';
export { carriedOver, editTags, readTags } from './api/tags';
export type { Chapter, EditTagsOptions, Field, Picture, ReadTagsOptions, Tags } from './api/tags';
export { checkTracks, transcode } from './api/transcode';
export type { CheckOptions, MirrorChange, TrackFailure, TranscodeOptions } from './api/transcode';
export { AudioError, type ErrorKind } from './base/errors';
export type { Band } from './effects/equalizer';
export type { Engine, Runtime } from './engine/backend';
export type { Statistics } from './meter/meter';
export { DEFAULT_FORMAT, formatString, frameBytes, parseFormat, type PcmFormat } from './pcm/format';
export type { Quality } from './pcm/resample/resampler';
