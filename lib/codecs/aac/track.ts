import { malformed, unsupported } from '../../base/errors';
import { chooseJob } from '../../engine/backend';
import { S16 } from '../../pcm/format';
import type { CodecParameters, TrackCodec } from '../../stream/track';
import { lossyFormat } from '../common/lossy';
import { aacDecoders } from './backends';
import { buildAacConfig, channelMapOf, corePacketFrames, OBJECT_TYPE, parseAacConfig, type AacConfig } from './config';
import { completeConfig } from './survey';

export const backends = [aacDecoders];

const PROFILE_NAMES: Record<number, string> = {
  [OBJECT_TYPE.main]: 'AAC Main',
  [OBJECT_TYPE.lc]: 'AAC',
  [OBJECT_TYPE.ssr]: 'AAC-SSR',
  [OBJECT_TYPE.ltp]: 'AAC-LTP',
  [OBJECT_TYPE.lowDelay]: 'AAC-LD',
  [OBJECT_TYPE.enhancedLowDelay]: 'AAC-ELD',
};

/** SBR's header comes about twice a second, and until then the upper octave is silent. */
const LONG_PRE_ROLL_SECONDS = 2;

/** FAAC signs its first packet, which is its delay. */
const FAAC_MARK = 'libfaac ';

/** libavcodec's AV_CODEC_FLAG2_SKIP_MANUAL. Without it the library drops FAAC's delay by itself. */
const TRIM_NOTHING = { flags2: 2 ** 29 };

function profileName({ objectType, sbr, ps }: AacConfig): string {
  if (objectType === OBJECT_TYPE.usac) throw unsupported('this is xHE-AAC, which audio9 cannot decode');
  return sbr ? `HE-AAC${ps ? ' v2' : ''}` : (PROFILE_NAMES[objectType] ?? `AAC of object type ${objectType}`);
}

export function openTrack({ setup: [stated] = [], firstPacket, laterPackets = [] }: CodecParameters): TrackCodec {
  if (!stated) throw malformed('the AAC track has no configuration');
  const parsed = parseAacConfig(stated);
  const isSurveyed = firstPacket && parsed.objectType <= OBJECT_TYPE.ltp;
  const config = isSurveyed ? completeConfig(parsed, [firstPacket, ...laterPackets]) : parsed;
  const name = profileName(config);
  const core = channelMapOf(config).layout;
  // Only decoding could tell whether mono SBR has parametric stereo, so unless that is denied it is taken for stereo.
  const layout = config.sbr && core.channels === 1 && config.ps !== false ? { channels: 2 } : core;
  const own = { ...S16, ...layout, rate: (config.sbr && config.sbrRate) || config.rate };
  const packetFrames = corePacketFrames(config) * (own.rate > config.rate ? 2 : 1);
  const setup = isSurveyed ? buildAacConfig(config) : stated;
  // The other profiles predict from, or count, all the packets before.
  const isMemoryless = config.objectType === OBJECT_TYPE.lc && !config.sbr;
  return {
    name,
    format: own,
    packetFrames,
    delay: firstPacket?.subarray(0, 32).includes(FAAC_MARK) ? packetFrames : 0,
    framesIn: (packet) => (packet.length > 0 ? packetFrames : undefined),
    decoder(output, { runtime }) {
      const format = lossyFormat(own, output);
      const stream = {
        title: name,
        decoder: 'aac',
        rate: own.rate,
        channels: core.channels,
        setup,
        options: TRIM_NOTHING,
      };
      return {
        format,
        job: chooseJob(aacDecoders, { config, stream, format }, runtime),
        preRollFrames: isMemoryless ? 2 * packetFrames : LONG_PRE_ROLL_SECONDS * own.rate,
        isOneRun: !isMemoryless,
      };
    },
  };
}
