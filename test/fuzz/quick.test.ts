import assert from 'node:assert/strict';
import { test } from 'node:test';
import { makeSamples, runCase } from './cases';

const CASES = 750;

test('damaged files give audio or one clear line', { timeout: 600_000 }, async () => {
  const samples = makeSamples();
  let passed = 0;
  for (let number = 1; number <= CASES; number++) passed += await runCase(samples, number);
  // Damage that always or never mattered would be testing little.
  assert.ok(passed > CASES / 5 && passed < (CASES * 4) / 5, `${passed} of ${CASES} decoded without a fault`);
});
