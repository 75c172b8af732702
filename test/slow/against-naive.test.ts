import { expect, test } from 'vitest';
import { compareMany } from '../helpers/comparisons.ts';

test.each([
  ['language', 300, ['pass']],
  ['memory', 420, ['pass', 'not-linearizable', 'use-after-free', 'double-free', 'data-race', 'deadlock', 'invariant']],
  ['system', 400, ['pass', 'not-linearizable', 'leak', 'refused', 'data-race', 'deadlock', 'livelock', 'exception']],
  ['spinning', 220, ['pass', 'livelock', 'progress']],
])('%s programs agree with their reference', async (family, count, kinds) => {
  const verdicts = await compareMany(family, count, 2);
  expect(verdicts).toEqual(expect.arrayContaining(kinds));
  expect(verdicts.filter((verdict) => verdict === 'pass').length).toBeGreaterThan(count / 4);
});

test.each([
  ['overtaking', 100, ['suspected use-after-free']],
  ['pointers', 60, ['suspected leak', 'not covered']],
  ['memory', 140, ['suspected not-linearizable', 'suspected data-race', 'suspected livelock', 'suspected invariant']],
  ['system', 100, ['suspected exception', 'not covered']],
  ['retiring', 40, ['suspected invariant']],
])('the kernel agrees with the plain search on %s programs', async (family, count, kinds) => {
  const verdicts = await compareMany(`kernel-${family}`, count, 2);
  expect(verdicts).toEqual(expect.arrayContaining(['pass with several outcomes', ...kinds]));
});
