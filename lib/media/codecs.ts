// The table of codecs. To add one, write its folder in lib/codecs, and give it a `CodecId` and a row here.

import type { CodecId, CodecModule } from '../stream/track';
import { ALL_CONTAINERS, CONTAINERS, type Container } from './containers';

export interface CodecRow {
  /** As messages name it. */
  readonly name: string;
  /** A `lossy` codec can give floats, which hold more than its nominal 16 bits. */
  readonly kind: 'pcm' | 'lossless' | 'lossy';
  /** The command that decodes it in any container, and the container that it is usually in. */
  readonly tool?: { readonly name: string; readonly container: Container };
  /** Left out by a codec that can only be named, or that ffmpeg decodes along with its container. */
  readonly load?: () => Promise<CodecModule>;
}

const throughLibavcodec = (): Promise<CodecModule> => import('../codecs/libav/track');

export const CODECS: Readonly<Record<CodecId, CodecRow>> = {
  pcm: { name: 'PCM', kind: 'pcm', load: () => import('../codecs/pcm/track') },
  imaAdpcm: { name: 'IMA ADPCM', kind: 'pcm', load: () => import('../codecs/adpcm/track') },
  msAdpcm: { name: 'MS ADPCM', kind: 'pcm', load: () => import('../codecs/adpcm/track') },
  mpeg: {
    name: 'MPEG audio',
    kind: 'lossy',
    tool: { name: 'mp3dec', container: CONTAINERS.mpeg },
    load: () => import('../codecs/mpeg/track'),
  },
  flac: {
    name: 'FLAC',
    kind: 'lossless',
    tool: { name: 'flacdec', container: CONTAINERS.flac },
    load: () => import('../codecs/flac/track'),
  },
  vorbis: {
    name: 'Vorbis',
    kind: 'lossy',
    tool: { name: 'oggdec', container: CONTAINERS.ogg },
    load: () => import('../codecs/vorbis/track'),
  },
  opus: {
    name: 'Opus',
    kind: 'lossy',
    tool: { name: 'opusdec', container: CONTAINERS.ogg },
    load: () => import('../codecs/opus/track'),
  },
  speex: {
    name: 'Speex',
    kind: 'lossy',
    tool: { name: 'spxdec', container: CONTAINERS.ogg },
    load: () => import('../codecs/speex/track'),
  },
  aac: {
    name: 'AAC',
    kind: 'lossy',
    tool: { name: 'aacdec', container: CONTAINERS.adts },
    load: () => import('../codecs/aac/track'),
  },
  alac: { name: 'ALAC', kind: 'lossless', load: () => import('../codecs/alac/track') },
  ac3: { name: 'AC-3', kind: 'lossy', load: throughLibavcodec },
  eac3: { name: 'E-AC-3', kind: 'lossy', load: throughLibavcodec },
  dts: { name: 'DTS', kind: 'lossy', load: throughLibavcodec },
  truehd: { name: 'TrueHD', kind: 'lossless', load: throughLibavcodec },
  amrNb: { name: 'AMR', kind: 'lossy', load: throughLibavcodec },
  amrWb: { name: 'AMR-WB', kind: 'lossy', load: throughLibavcodec },
  ima4: { name: 'IMA4 ADPCM', kind: 'pcm', load: throughLibavcodec },
  gsm: { name: 'GSM 6.10', kind: 'pcm', load: throughLibavcodec },
  gsmMs: { name: 'GSM 6.10', kind: 'pcm', load: throughLibavcodec },
  g722: { name: 'G.722', kind: 'pcm', load: throughLibavcodec },
  g726: { name: 'G.726', kind: 'pcm', load: throughLibavcodec },
  g726le: { name: 'G.726', kind: 'pcm', load: throughLibavcodec },
  wma: { name: 'WMA', kind: 'lossy', tool: { name: 'wmadec', container: CONTAINERS.asf } },
  wmaLossless: { name: 'WMA Lossless', kind: 'lossless', tool: { name: 'wmadec', container: CONTAINERS.asf } },
  otherLossy: { name: 'audio', kind: 'lossy' },
  otherLossless: { name: 'audio', kind: 'lossless' },
};

/** The decoder that takes everything. */
export const ANY_DECODER = 'anydec';

/** As in `WAV`, or where the container has no command of its own, `Ogg Opus`. No name is said twice, as in `WMA Pro`. */
export function formatName(container: Container, codecName: string): string {
  if (codecName.includes(container.name)) return codecName;
  return container.tool ? container.name : `${container.name} ${codecName}`;
}

/** What a decoding command is made for. Undefined for the one that takes everything. */
export function formatOfTool(tool: string): { name: string; container: Container } | undefined {
  if (tool === ANY_DECODER) return undefined;
  const codec = Object.values(CODECS).find((row) => row.tool?.name === tool);
  const container = codec?.tool!.container ?? ALL_CONTAINERS.find((row) => row.tool === tool)!;
  return { name: formatName(container, codec?.name ?? ''), container };
}

/** The codecs that a decoding command may come to use. */
export function codecsOfTool(tool: string): CodecRow[] {
  const held = ALL_CONTAINERS.filter((row) => row.tool === tool).flatMap(({ codecs }) =>
    codecs.map((id) => CODECS[id]),
  );
  return Object.values(CODECS).filter((row) => tool === ANY_DECODER || row.tool?.name === tool || held.includes(row));
}
