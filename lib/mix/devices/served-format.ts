import { signed, type PcmFormat } from '../../pcm/format';

const MAX_FLAC_CHANNELS = 8;

/** The nearest to the mix's format that FLAC holds and every listener plays: 16 or 24 bits. */
export function servedFormat(mix: PcmFormat): PcmFormat {
  const channels = mix.channels > MAX_FLAC_CHANNELS ? 2 : mix.channels;
  return { ...signed(mix.bits <= 16 ? 16 : 24), channels, rate: mix.rate };
}
