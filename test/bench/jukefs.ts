// jukefs beside mpd, on a library of tagged FLAC files that the page cache holds.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { randomOf } from '../decode/inputs';
import { flacOf, library, scanned, startJukefs, startMpd, tagged } from '../support/jukefs';
import { newFolder, startMixfs } from '../support/mixfs';
import { noise } from '../support/sound';
import { against, median, printTable } from './measure';
import { cpuMs, peakMb, withCleanup, workDuring } from './processes';

const IS_QUICK = Boolean(process.env.QUICK);
const TRACKS = 20_000;
const ROUNDS = Number(process.env.RUNS) || (IS_QUICK ? 1 : 3);
const PLAYING_SECONDS = IS_QUICK ? 5 : 20;

const SYLLABLES = 'ka lo mi ren sto vu da ber nis quo é fal tu gra shi pon wy zel ö cha'.split(' ');
const QUERIES = ['kalomi', 'renstovu', 'berquo', 'shipon fal', 'nothing', 'zelcha', 'grawy'];

/** Ten tracks an album and five albums an artist, tagged as Picard does it. */
export function makeLibrary(count, folder = undefined) {
  const random = randomOf(1);
  const word = () => Array.from({ length: 2 + random(3) }, () => SYLLABLES[random(SYLLABLES.length)]).join('');
  const name = (words) => Array.from({ length: words }, word).join(' ');
  const id = () => [8, 4, 4, 4, 12].map((size) => random(1e9).toString(16).padEnd(size, 'a').slice(0, size)).join('-');
  const flac = flacOf(noise(0.02));
  const music = library({}, folder);
  let [artist, album] = [{}, {}];
  for (let number = 0; number < count; number++) {
    if (number % 50 === 0) artist = { ARTIST: name(2), GENRE: word(), MUSICBRAINZ_ARTISTID: id() };
    if (number % 10 === 0) album = { ALBUM: name(2), DATE: 1950 + random(70), MUSICBRAINZ_ALBUMID: id() };
    const tags = { ...artist, ...album, TITLE: name(3), TRACKNUMBER: 1 + (number % 10), MUSICBRAINZ_TRACKID: id() };
    const comments = Object.entries(tags).map((pair) => pair.join('='));
    library({ [`${tags.ARTIST}/${tags.ALBUM}/${tags.TRACKNUMBER} ${tags.TITLE}.flac`]: tagged(flac, comments) }, music);
  }
  return music;
}

async function wallMs(work) {
  const begunAt = performance.now();
  await work();
  return performance.now() - begunAt;
}

/** `start(t, folder)` gives `{ server, client }` once the server answers. */
async function measureServer(start) {
  const folder = newFolder();
  const figures = {};
  await withCleanup(async (t) => {
    let server, client;
    figures.scanMs = await wallMs(async () => {
      ({ server, client } = await start(t, folder));
      await scanned(client);
    });
    figures.scanCpuMs = cpuMs(server.pid);
    figures.rescanMs = await wallMs(() => client.ask('update').then(() => scanned(client)));
    figures.rescanCpuMs = cpuMs(server.pid) - figures.scanCpuMs;
    const [times, cpuBefore] = [[], cpuMs(server.pid)];
    for (const query of [...QUERIES, ...QUERIES]) times.push(await wallMs(() => client.ask(`search any "${query}"`)));
    figures.searchMs = median(times);
    figures.searchCpuMs = (cpuMs(server.pid) - cpuBefore) / times.length;
    figures.firstSearchMs = times[0];
    figures.peakMb = peakMb(server.pid);
    await server.stop();
    figures.restartMs = await wallMs(async () => {
      ({ server, client } = await start(t, folder));
      await client.ask('status');
    });
    await scanned(client);
    await client.ask('search any nothing');
    figures.peakMb = Math.max(figures.peakMb, peakMb(server.pid));
  });
  return figures;
}

const ourServer = (music) => async (t, folder) => {
  const juke = await startJukefs(t, music, { folder, device: 'null', waitsForScan: false });
  return { server: juke.server, client: await juke.client() };
};

/** The median of each figure for each server, whose rounds take turns. */
async function measureServers(starts, rounds) {
  const results = starts.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, start] of starts.entries()) results[index].push(await measureServer(start));
  }
  const medians = (all) => Object.keys(all[0]).map((key) => [key, median(all.map((figures) => figures[key]))]);
  return results.map((all) => Object.fromEntries(medians(all)));
}

/** Plays through a mixfs, which counts the gaps. */
async function benchPlaying(t, music, longFlac) {
  const mix = await startMixfs(t, { devices: ['null'], bufferMs: 100 });
  const juke = await startJukefs(t, music, { device: mix.path });
  await juke.add(longFlac);
  await juke.ctl('play');
  await sleep(5000);
  const { percent } = await workDuring(juke.server.pid, PLAYING_SECONDS);
  const client = await juke.client();
  await client.ask('rescan');
  await scanned(client);
  const [{ underruns }] = await mix.streams();
  printTable('jukefs playing FLAC', [
    ['% of a core', against(percent, 2)],
    ['gaps, with a scan that reads every file', against(underruns, 0, 0)],
  ]);
}

const ROWS = [
  ['first scan, from the start, ms', 'scanMs', 1.5],
  ['  its CPU, ms', 'scanCpuMs'],
  ['scan that finds nothing new, ms', 'rescanMs', 1.5],
  ['  its CPU, ms', 'rescanCpuMs'],
  ['search, ms', 'searchMs', 0.5],
  ['  its mean CPU, with the first, ms', 'searchCpuMs'],
  ['  the first, ms', 'firstSearchMs'],
  ['restart, ms', 'restartMs', undefined, 1000],
  ['peak memory, MB', 'peakMb', undefined, 150],
];

export async function benchJukefs(longFlac) {
  const music = makeLibrary(TRACKS);
  const [ours, mpd] = await measureServers([ourServer(music), (t, folder) => startMpd(t, music, folder)], ROUNDS);
  printTable(`jukefs on ${TRACKS} tracks`, [
    ['', 'jukefs', 'mpd', 'ratio'],
    ...ROWS.map(([title, key, mostRatio, most]) => [
      title,
      most ? against(ours[key], most, 0) : ours[key].toFixed(1),
      mpd[key].toFixed(1),
      mostRatio ? against(ours[key] / mpd[key], mostRatio) : (ours[key] / mpd[key]).toFixed(2),
    ]),
  ]);
  await withCleanup((t) => benchPlaying(t, music, longFlac));
  rmSync(music, { recursive: true });

  const factor = IS_QUICK ? 2 : 10;
  const [large] = await measureServers([ourServer(makeLibrary(factor * TRACKS, join(newFolder(), 'large')))], ROUNDS);
  printTable(`jukefs on ${factor * TRACKS} tracks`, [
    ['', 'jukefs', `times that on ${TRACKS}`],
    ...ROWS.map(([title, key]) => [title, large[key].toFixed(1), against(large[key] / ours[key], factor)]),
  ]);
}
