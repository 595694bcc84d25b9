// The network devices and receivers against their targets, with Snapcast's own programs beside them.

import { setTimeout as sleep } from 'node:timers/promises';
import { loopback, roomsOf, startReceiver, startSnapclient, startSnapserver } from '../rooms/setting';
import { startMixfs } from '../support/mixfs';
import { freePort, startNetwork } from '../support/network';
import { tune } from '../support/pcm';
import { startPulse } from '../support/pulse';
import { ourPath, ours, scratchFile, theirPath } from '../support/run';
import { FRAME_BYTES, noise, pcm, RATE, samplesOf } from '../support/sound';
import { against, median, printTable } from './measure';
import { withCleanup, workDuring } from './processes';

const QUICK = Boolean(process.env.QUICK);
const CPU_SECONDS = QUICK ? 4 : 10;
const LOSS_SECONDS = QUICK ? 10 : 120;

/** What PulseAudio says of its delay wanders by milliseconds for half a minute, and every client follows that. */
const STEP_SECONDS = QUICK ? 40 : 60;

const music = () => tune(RATE * (CPU_SECONDS + 6));

async function percentWhilePlaying(server) {
  await sleep(3000);
  return (await workDuring(server.pid, CPU_SECONDS)).percent;
}

async function benchSnapCpu(t, rows) {
  const startClients = (network, port) =>
    Array.from({ length: 20 }, (_, id) =>
      startSnapclient(network, port, id, { args: ['--player', 'file:filename=null'] }),
    );
  const port = await freePort();
  const mix = await startMixfs(t, { devices: [`snap:${port}`], bufferMs: 80 });
  const clients = startClients(loopback(t), port);
  await roomsOf(mix, clients.length);
  mix.play(music());
  const percent = await percentWhilePlaying(mix.server);
  await Promise.all([mix.server, ...clients].map((program) => program.stop()));

  const network = await startNetwork(t);
  const peer = await startSnapserver(network);
  startClients(network, 1704);
  peer.play(music()).catch(() => undefined);
  const beside = `snapserver ${(await percentWhilePlaying(peer)).toFixed(1)}`;
  rows.push(['% of a core, 20 Snapcast clients, FLAC', against(percent, 10, 1), beside]);
}

async function benchHttpCpu(t, rows) {
  const port = await freePort();
  const mix = await startMixfs(t, { devices: [`http:${port}`], bufferMs: 80 });
  const urls = Array.from({ length: 100 }, (_, n) => ['-o', '/dev/null', `http://127.0.0.1:${port}/mix.mp3?${n}`]);
  loopback(t).start(theirPath('curl'), [
    '-s',
    '--parallel',
    '--parallel-immediate',
    '--parallel-max',
    100,
    ...urls.flat(),
  ]);
  mix.play(music());
  rows.push(['% of a core, 100 listeners to MP3', (await percentWhilePlaying(mix.server)).toFixed(1), '']);
}

/** Four rooms share one card. Latencies set their clicks apart by a known time, and the rest is their error. */
async function benchStep(t, rows) {
  const APART_MS = 70;
  const pulse = await startPulse(t);
  const recording = await pulse.record();
  const port = await freePort();
  const mix = await startMixfs(t, { devices: [`snap:${port}`] });
  for (const id of ['a', 'b']) startSnapclient(loopback(t), port, id, { args: [], env: pulse.env });
  loopback(t).start(ourPath('audioplay'), ['-o', 'default', `snap://127.0.0.1:${port}?id=c`], { env: pulse.env });
  const local = await startMixfs(t, { pulse, bufferMs: 80 });
  loopback(t).start(ourPath('audioplay'), ['-o', local.path, `snap://127.0.0.1:${port}?id=d`]);
  await roomsOf(mix, 4);
  await mix.control('rooms', ['b', 'c', 'd'].map((id, at) => `latency ${id} ${-(at + 1) * APART_MS}`).join('\n'));
  mix.play(pcm(STEP_SECONDS + 5, (frame) => (frame % (RATE / 2) < 50 ? 20000 : 0)));
  await sleep(STEP_SECONDS * 1000);
  const clicksMs = [];
  samplesOf(recording.heard().subarray(-5 * RATE * FRAME_BYTES)).forEach((sample, at) => {
    const ms = (at / 2 / RATE) * 1000;
    if (sample > 10000 && !(ms - clicksMs.at(-1) < APART_MS / 2)) clicksMs.push(ms);
  });
  const firsts = clicksMs.flatMap((ms, at) =>
    ms - clicksMs[at - 1] > 2 * APART_MS && at + 3 < clicksMs.length ? [at] : [],
  );
  for (const [index, what] of ['two snapclients', 'audioplay and snapclient', 'the same through a mixer'].entries()) {
    const errors = firsts.map((at) => Math.abs(clicksMs[at + index + 1] - clicksMs[at] - (index + 1) * APART_MS));
    rows.push([`ms between ${what}`, against(median(errors), 2), `worst ${Math.max(...errors).toFixed(2)}`]);
  }
}

async function benchLoss(t, rows) {
  const network = await startNetwork(t);
  network.drop('meta l4proto udp numgen random mod 100 < 2');
  const receiver = startReceiver(network, 'rtp://:5004');
  await network.bound('udp', 5008);
  const sound = noise(LOSS_SECONDS);
  const wav = scratchFile(ours('wavenc', [], { input: sound }));
  await network.start(ourPath('audioplay'), ['-o', 'rtp:127.0.0.1:5004?fec', wav]).ended;
  const heard = samplesOf(await receiver.hears(sound.length / 2));
  // The noise has no sample of 0, and a frame that was interpolated seldom has two.
  const frames = heard.filter((sample, at) => at % 2 === 0 && (sample || heard[at + 1])).length;
  const percent = Math.max(0, 100 - (100 * frames) / (LOSS_SECONDS * RATE));
  rows.push(['% of RTP sound missing at 2% loss', against(percent, 0.05, 3), `${network.dropped()} packets dropped`]);
}

export async function benchRooms() {
  const rows = [['measure', 'figure (target)', '']];
  for (const bench of [benchSnapCpu, benchHttpCpu, benchStep, benchLoss]) await withCleanup((t) => bench(t, rows));
  printTable('rooms', rows);
}
