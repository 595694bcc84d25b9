// `make bench [CORPUS=dir] [ONLY=part,...] [QUICK=1]`. audio9-speed(7) gives the method and the figures.

import { availableParallelism, cpus } from 'node:os';
import { benchFilters, benchStart } from './filters';
import { benchAudiobook, benchGrowth, benchSeeking } from './length';
import { describeMaterial, tenMinutes } from './material';

const PARTS = {
  filters: benchFilters,
  start: benchStart,
  audiobook: benchAudiobook,
  seeking: benchSeeking,
  effects: async () => (await import('./effects')).benchEffects(tenMinutes('wav')),
  editing: async () => (await import('./editing')).benchEditing(),
  transcode: async () => (await import('./transcode')).benchTranscode(tenMinutes('wav')),
  mixfs: async () => (await import('./mixfs')).benchMixfs(),
  rooms: async () => (await import('./rooms')).benchRooms(),
  gain: async () => (await import('./gain')).benchGain(),
  jukefs: async () => (await import('./jukefs')).benchJukefs(tenMinutes('flac')),
  growth: benchGrowth,
  tricks: async () => (await import('./tricks')).benchTricks(),
};

/** What a quick run takes unless ONLY says otherwise. */
const MAIN_PARTS = ['filters', 'transcode', 'start', 'audiobook'];

async function main() {
  const usual = process.env.QUICK ? MAIN_PARTS : Object.keys(PARTS);
  const names = process.env.ONLY ? process.env.ONLY.split(',') : usual;
  const unknown = names.find((name) => !(name in PARTS));
  if (unknown) throw new Error(`there is no part '${unknown}'; the parts are ${Object.keys(PARTS).join(', ')}`);
  console.log(
    `${availableParallelism()} cores, ${cpus()[0].model}, Node ${process.versions.node}; ${describeMaterial()}`,
  );
  for (const name of names) await PARTS[name]();
}

main().catch((error) => {
  console.error(`bench: ${error.message}`);
  process.exit(1);
});
