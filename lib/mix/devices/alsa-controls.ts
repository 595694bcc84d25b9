// A card's volume controls, on a scale of 0 to 100 as amixer shows them. This runs on a driver thread.

import { withVolumes, type Volume } from '../../../native/alsa';
import type { Control } from './device';

export { playbackNames } from '../../../native/alsa';

/** Front, rear and side right, in ALSA's numbering. */
const RIGHT_CHANNELS = [1, 3, 7];

/** The control devices that may belong to a PCM: one of the same name, or that of the card in its arguments. */
function controlNames(pcmName: string): string[] {
  const card = (/\bCARD=([\w-]+)/.exec(pcmName) ?? /^\w+:([\w-]+)(?:,|$)/.exec(pcmName))?.[1];
  return card === undefined ? [pcmName] : [pcmName, `hw:${card}`];
}

function nameOf({ name, index }: Volume): string {
  return `${name.toLowerCase().replace(/[^\x21-\x7e]+/g, '_')}${index > 0 ? `_${index}` : ''}`;
}

function withCard<Result>(pcmName: string, use: (volumes: Volume[]) => Result): Result {
  let failure: unknown;
  for (const name of controlNames(pcmName)) {
    try {
      return withVolumes(name, (volumes) =>
        use(volumes.filter(({ lowest, highest, channels }) => highest > lowest && channels.length > 0)),
      );
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

export function readControls(pcmName: string): Control[] {
  return withCard(pcmName, (volumes) =>
    volumes.map((volume) => {
      const { lowest, highest, channels } = volume;
      // A sound server lets its volume go past the top of the range.
      const level = (channel: number): number =>
        Math.min(100, Math.round(((volume.get(channel) - lowest) * 100) / (highest - lowest)));
      return { name: nameOf(volume), levels: [level(channels[0]!), level(channels[1] ?? channels[0]!)] };
    }),
  );
}

export function writeControl(pcmName: string, { name, levels: [left, right] }: Control): void {
  withCard(pcmName, (volumes) => {
    const volume = volumes.find((candidate) => nameOf(candidate) === name);
    if (!volume) throw new Error('it has no such control');
    for (const channel of volume.channels) {
      const level = RIGHT_CHANNELS.includes(channel) ? right : left;
      volume.set(channel, volume.lowest + Math.round((level * (volume.highest - volume.lowest)) / 100));
    }
  });
}
