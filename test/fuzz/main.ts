// The long run: `make fuzz`. FUZZ_SEED is the first case (by default, from the clock), and FUZZ_SECONDS the duration.
// Cases run in a child, so that a crash in a C library or a hang is caught too. A case that fails is run alone by
// giving its number as the seed, with FUZZ_SECONDS=0.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { makeSamples, makeSlowSamples, runCase } from './cases';
import { makeParserSamples, runParserCase } from './parsers';

const HANG_MS = 60_000;

/** A prime, so that every sample gets its turn. */
const SLOW_CASE_STEP = 53;

/** Prints each case's number before it begins. */
async function work(first, deadline) {
  const [samples, parserSamples] = [makeSamples(), makeParserSamples()];
  const slowSamples = makeSlowSamples();
  const report = (error) => writeSync(2, `${error.message.replace(/\s+/g, ' ')}\n`);
  for (let number = first; number === first || Date.now() < deadline; number++) {
    writeSync(1, `${number}\n`);
    await runCase(samples, number).catch(report);
    if (number % SLOW_CASE_STEP === 0) await runCase(slowSamples, number).catch(report);
    await runParserCase(parserSamples, number).catch(report);
  }
}

async function supervise(seed, seconds) {
  const deadline = Date.now() + 1000 * seconds;
  let next = seed;
  let failures = 0;
  do {
    const first = next;
    const child = fork(__filename, [first, deadline], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    const guard = setTimeout(() => child.kill('SIGKILL'), 5 * HANG_MS);
    let watchdog;
    createInterface({ input: child.stdout }).on('line', (line) => {
      next = Number(line) + 1;
      clearTimeout(guard);
      watchdog = watchdog?.refresh() ?? setTimeout(() => child.kill('SIGKILL'), HANG_MS);
    });
    // Whatever a library prints would reach the user, so it counts as a failure too.
    createInterface({ input: child.stderr }).on('line', (line) => {
      failures++;
      console.error(`FAIL near case ${next - 1}: ${line}`);
    });
    const [status, signal] = await once(child, 'close');
    clearTimeout(guard);
    clearTimeout(watchdog);
    if (next === first) throw new Error('the samples could not be made');
    if (status === 0) break;
    failures++;
    console.error(`FAIL case ${next - 1}: ${signal === 'SIGKILL' ? 'it hangs' : `it ends with ${signal ?? status}`}`);
  } while (Date.now() < deadline);
  console.log(`fuzz: ${next - seed} cases from seed ${seed}, ${failures} failed`);
  process.exitCode = failures > 0 ? 1 : 0;
}

if (process.send) {
  // A case that waits for ever lets the event loop run dry, which must not pass for the end.
  process.exitCode = 1;
  work(Number(process.argv[2]), Number(process.argv[3])).then(() => process.exit(0));
} else {
  supervise(Number(process.env.FUZZ_SEED || Date.now() % 1e9), Number(process.env.FUZZ_SECONDS || 300));
}
