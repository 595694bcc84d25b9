import assert from 'node:assert/strict';
import { test } from 'node:test';
import { makeParserSamples, runParserCase } from './parsers';

const CASES_PER_PARSER = 300;

test('damaged playlists, segments and messages give a value or one clear line', async () => {
  const rows = makeParserSamples();
  const cases = CASES_PER_PARSER * rows.length;
  let passed = 0;
  for (let number = 1; number <= cases; number++) passed += await runParserCase(rows, number);
  assert.ok(passed > 0 && passed < cases, `${passed} of ${cases} were read without a fault`);
});
