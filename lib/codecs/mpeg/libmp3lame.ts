import { Lame, MODE, VBR, type LameSettings } from '../../../native/lame';
import type { Codec } from '../../engine/codec';
import type { BitrateControl, Mp3Encoding } from './encoders';
import { encodingCodec, ROOM_BYTES, STEP_FRAMES, type LameEncoder } from './lame-codec';

export { version } from '../../../native/lame';

function bitrateSettings(bitrate: BitrateControl): LameSettings {
  if (bitrate.kind === 'cbr') return { VBR: VBR.off, brate: bitrate.kbps };
  const bounds = { VBR_min_bitrate_kbps: bitrate.least, VBR_max_bitrate_kbps: bitrate.most };
  if (bitrate.kind === 'abr') return { VBR: VBR.abr, VBR_mean_bitrate_kbps: bitrate.kbps, ...bounds };
  return { VBR: VBR.usual, VBR_quality: bitrate.quality, ...bounds };
}

export function open(settings: Mp3Encoding): Codec {
  const { format, mode } = settings;
  const ifSet = (flag: boolean, value = 1): number | undefined => (flag ? value : undefined);
  const lame = new Lame({
    num_channels: format.channels,
    in_samplerate: format.rate,
    out_samplerate: settings.outputRate,
    mode: MODE[mode === 'force' ? 'joint' : mode],
    force_ms: ifSet(mode === 'force'),
    quality: settings.effort,
    ...bitrateSettings(settings.bitrate),
    error_protection: ifSet(settings.hasCrc),
    lowpassfreq: ifSet(settings.isUnfiltered, -1),
    highpassfreq: ifSet(settings.isUnfiltered, -1),
    allow_diff_short: ifSet(settings.allowsDifferentBlocks),
    ATHonly: ifSet(settings.usesOnlyAth),
    bWriteVbrTag: 0,
  });
  const planes = Array.from({ length: format.channels }, () => new Float32Array(STEP_FRAMES));
  const room = new Uint8Array(ROOM_BYTES);
  const encoder: LameEncoder = {
    fullScale: 32768,
    planes: () => planes,
    encode: (frames) => room.subarray(0, lame.encode(planes[0]!, planes.at(-1)!, frames, room)),
    flush: () => room.subarray(0, lame.flush(room)),
    close: () => lame.close(),
  };
  return encodingCodec(encoder, format);
}
