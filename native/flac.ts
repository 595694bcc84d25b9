import { koffi, openLibrary, type Pointer } from './library';

/** 14 is FLAC 1.5, 12 is 1.4, and 8 is 1.3, which stops at 24 bits. */
export const flac = openLibrary('libFLAC', [14, 12, 8]);

export const version = (): string => koffi.decode(flac.symbol('FLAC__VERSION_STRING'), 'const char *') as string;

/** Only a library that knows 32-bit samples has this function. */
export const hasWideSamples = (): boolean =>
  flac.optionalFunc('int FLAC__stream_encoder_set_limit_min_bitrate(void *, int)') !== undefined;

export function checkMade(handle: Pointer | null): Pointer {
  if (!handle) throw new Error('libFLAC is out of memory');
  return handle;
}
