import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { ENGINES, run, scratchFile } from '../support/run';
import { FLOODS } from './floods';

const MAX_MEGABYTES = 250;

/** The peak of this process alone: the figure in `resourceUsage` starts at its parent's. */
const METER = `process.on('exit', () => {
  const { existsSync, readFileSync, writeFileSync } = require('node:fs');
  const status = existsSync('/proc/self/status') && readFileSync('/proc/self/status', 'utf8');
  const kilobytes = status ? /VmHWM:\\s*(\\d+)/.exec(status)[1] : process.resourceUsage().maxRSS;
  writeFileSync(process.env.METER, String(kilobytes / 1024));
});`;
const meter = scratchFile(METER, '.js');

// In quadratic time these would outlast the guard on a command.
for (const [name, make] of Object.entries(FLOODS)) {
  test(`a flood of ${name} ends, in bounded memory`, () => {
    const [input, leastFrames] = make();
    for (const engine of leastFrames > 6000 || /Opus/.test(name) ? ENGINES : [undefined]) {
      const env = { NODE_OPTIONS: `--require ${meter}`, METER: scratchFile('') };
      const { status, stdout, stderr } = run('anydec', ['-o', 'u8c1'], { input, engine, env, threads: 2 });
      assert.match(stderr, status === 0 ? /^$/ : /^anydec: (?!internal error|the codec failed).*\n$/);
      assert.ok(stdout.length >= leastFrames, `${stdout.length} frames`);
      const megabytes = Number(readFileSync(env.METER, 'utf8'));
      assert.ok(megabytes > 0 && megabytes < MAX_MEGABYTES, `${megabytes} MB in the ${engine} engine`);
    }
  });
}
