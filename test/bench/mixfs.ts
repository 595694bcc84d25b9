// mixfs against its targets. Sound goes through ALSA to a private PulseAudio.

import { closeSync, openSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { loopback, roomsOf, startSnapclient } from '../rooms/setting';
import { startMixfs, succeeds } from '../support/mixfs';
import { freePort } from '../support/network';
import { startPulse } from '../support/pulse';
import { scratchFile } from '../support/run';
import { FRAME_BYTES, noise, pcm, RATE, samplesOf, until } from '../support/sound';
import { against, median, printTable } from './measure';
import { withCleanup, workDuring } from './processes';

const QUICK = Boolean(process.env.QUICK);
const CLICKS = QUICK ? 7 : 15;
const CPU_SECONDS = QUICK ? 3 : 8;
/** V8 optimises the mixer's code in its first seconds of playing, which are measured apart. */
const WARM_UP_SECONDS = 12;
const OPENS = QUICK ? 1000 : 10_000;

/** snapclient takes about half a minute to settle. */
const STEP_SECONDS = QUICK ? 30 : 60;

const residentMb = (pid) => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

async function benchLatency(t, rows) {
  const pulse = await startPulse(t);
  const mix = await startMixfs(t, { pulse, bufferMs: 20 });
  const [click, silence] = [pcm(0.005, () => 9000), pcm(0.005, () => 0)];
  let heardAt;
  await pulse.record({ latencyMs: 2, onOutput: (chunk) => chunk.some(Boolean) && (heardAt ??= performance.now()) });

  /** `sound` writes a click, and returns when it did so. */
  async function measure(what, rounds, sound) {
    const times = [];
    for (let round = 0; round < rounds; round++) {
      const file = await open(mix.audio, 'r+');
      heardAt = undefined;
      const writtenAt = await sound(file, round);
      times.push((await until('the click is heard', () => heardAt)) - writtenAt);
      await file.close();
      await sleep(100);
    }
    rows.push([`ms ${what}`, against(median(times), 30, 0), `worst ${Math.max(...times).toFixed(0)}`]);
  }

  async function writeClick(file) {
    const now = performance.now();
    await file.write(click);
    return now;
  }

  await measure('from write to sound at -b 20, card closed', QUICK ? 3 : 5, async (file) => {
    await sleep(1500);
    return writeClick(file);
  });
  await measure('from write to sound at -b 20, writer as far ahead as it may', CLICKS, async (file, round) => {
    for (let i = 0; i < 40 + round; i++) await file.write(silence);
    const writtenAt = await writeClick(file);
    for (let i = 0; i < 20; i++) await file.write(silence);
    return writtenAt;
  });
  mix.shell('exec cat /dev/zero >"$audio"');
  await measure('from write to sound at -b 20, into a running mix', CLICKS, async (file, round) => {
    await sleep(50 + round);
    return writeClick(file);
  });
}

async function benchCpu(t, rows) {
  const pulse = await startPulse(t);
  const mix = await startMixfs(t, { pulse, bufferMs: 80 });
  const sound = scratchFile(noise(WARM_UP_SECONDS + CPU_SECONDS + 2, { peak: 1000 }));
  const cases = [
    ['1 stream', 1, 3, 'cat "$1"'],
    ['32 streams', 32, 4, 'cat "$1"'],
    ['32 streams in writes of 4 KiB', 32, 10, 'dd if="$1" bs=4096 status=none'],
  ];
  for (const [what, count, target, writer] of cases) {
    const writers = Array.from({ length: count }, () => mix.shell(`exec ${writer} >"$audio"`, sound));
    await sleep(1000);
    const early = await workDuring(mix.server.pid, WARM_UP_SECONDS);
    const { percent } = await workDuring(mix.server.pid, CPU_SECONDS);
    rows.push([`% of a core, ${what}`, against(percent, target, 1), `at first ${early.percent.toFixed(1)}`]);
    await Promise.all(writers.map(succeeds));
  }
  await until('the card is closed', () => pulse.players() === 0);
  await sleep(2000);
  const { percent, wakeups } = await workDuring(mix.server.pid, 5);
  rows.push(['wakeups in 5 s, idle', against(wakeups, 0, 0), `${percent.toFixed(2)}% of a core`]);
}

/** The card and a snapclient share one sink. A latency sets their clicks apart by a known time, and the rest is error. */
async function benchStep(t, rows) {
  const APART_MS = 100;
  const [pulse, port] = [await startPulse(t), await freePort()];
  const mix = await startMixfs(t, { pulse, devices: [`snap:${port}`, 'default'], bufferMs: 80 });
  startSnapclient(loopback(t), port, 'a', { args: [], env: pulse.env });
  await roomsOf(mix, 1);
  await mix.control('rooms', `latency a ${-APART_MS}`);
  await mix.control('volume', 'out default on');
  const recording = await pulse.record();
  mix.play(pcm(STEP_SECONDS + 5, (frame) => (frame % (RATE / 2) < 50 ? 20000 : 0)));
  await sleep(STEP_SECONDS * 1000);
  const clicksMs = [];
  samplesOf(recording.heard().subarray(-5 * RATE * FRAME_BYTES)).forEach((sample, at) => {
    const ms = (at / 2 / RATE) * 1000;
    if (sample > 10000 && !(ms - clicksMs.at(-1) < APART_MS / 2)) clicksMs.push(ms);
  });
  const gaps = clicksMs.slice(1).map((ms, at) => ms - clicksMs[at]);
  const errors = gaps.filter((gap) => gap < 2 * APART_MS).map((gap) => Math.abs(gap - APART_MS));
  rows.push([
    'ms between the card and snapclient',
    against(median(errors), 2),
    `worst ${Math.max(...errors).toFixed(2)}`,
  ]);
}

async function benchMemory(t, rows) {
  const mix = await startMixfs(t, { devices: ['null'], bufferMs: 5 });
  const blip = noise(0.001);

  /** Each open plays a moment of sound, and a reader comes and goes after it. */
  async function play(opens) {
    const writer = async () => {
      for (let i = 0; i < opens / 4; i++) {
        const file = await open(mix.audio, 'r+');
        await file.write(blip);
        await file.close();
        closeSync(openSync(mix.audio, 'r'));
      }
    };
    await Promise.all([writer(), writer(), writer(), writer()]);
    return residentMb(mix.server.pid);
  }

  // The heap takes a while to reach its working size.
  const before = await play(OPENS / 2);
  const after = await play(OPENS);
  const what = `growth of memory over ${OPENS.toLocaleString('en')} opens`;
  rows.push([what, against(after / before, 1.1), `${before.toFixed(0)} MB, then ${after.toFixed(0)} MB`]);
}

export async function benchMixfs() {
  const rows = [['measure', 'figure (target)', '']];
  for (const bench of [benchLatency, benchCpu, benchStep, benchMemory]) await withCleanup((t) => bench(t, rows));
  printTable('mixfs, through ALSA to PulseAudio', rows);
}
