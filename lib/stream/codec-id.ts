/** The keys of the table of codecs. */
// prettier-ignore
export type CodecId =
  | 'pcm' | 'imaAdpcm' | 'msAdpcm' | 'ima4' | 'gsm' | 'gsmMs' | 'g722' | 'g726' | 'g726le' | 'mpeg' | 'flac'
  | 'vorbis' | 'opus' | 'speex' | 'aac' | 'alac' | 'ac3' | 'eac3' | 'dts' | 'truehd' | 'amrNb' | 'amrWb' | 'wma'
  | 'wmaLossless' | 'otherLossy' | 'otherLossless';
