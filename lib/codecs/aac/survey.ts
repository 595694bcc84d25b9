// What only the packets can tell: SBR that is not announced, an ADTS stream's program, and stereo that is called mono.

import { BAD_PACKET } from '../common/bits';
import type { AacConfig } from './config';
import { PacketReader } from './packet';
import { ELEMENT } from './program';

/** SBR doubles the rate, and no profile goes past this one. */
const MAX_SBR_RATE = 96000;

/** Completes a config from a stream's first packets, of which any may be bad. */
export function completeConfig(config: AacConfig, packets: readonly Uint8Array[]): AacConfig {
  const reader = new PacketReader(config);
  for (const packet of packets) {
    try {
      reader.begin(packet);
      let hasPair = false;
      for (let type = reader.next(); type !== ELEMENT.end; type = reader.next()) hasPair ||= type === ELEMENT.pair;
      if (hasPair && config.channelConfiguration === 1) config = { ...config, channelConfiguration: 2 };
      if (reader.hasSbr && !config.sbr) {
        config = { ...config, sbr: true, sbrRate: config.rate * (2 * config.rate > MAX_SBR_RATE ? 1 : 2) };
      }
    } catch (error) {
      if (error !== BAD_PACKET) throw error;
    }
    // A program comes first in its packet, so it is known even where the rest is not AAC-LC.
    if (config.channelConfiguration === 0) config = { ...config, program: config.program ?? reader.program };
  }
  return config;
}
