// A call that acts at several instants promises their order. So a call that follows one of them must see those before it.

import { expect, test } from 'vitest';
import { explore } from '../../src/index.ts';

const BOTH = 'insert(1); insert(2)';

test.each([
  [{}, BOTH, ['contains(2); contains(1)', 'clear()']],
  [{ bucket: 'lazy-list' }, BOTH, ['contains(2); contains(1)', 'clear()']],
  [{ bucket: 'lazy-list', counter: 'on' }, BOTH, ['iterate(); size()', 'clear()']],
  [{}, 'insert(1)', ['insert(2); contains(1)', 'insert(2)', 'clear()']],
  [{ counter: 'on' }, BOTH, ['erase(2); size()', 'clear()']],
  [{ counter: 'on' }, '', ['find(1); size()', 'insertWith(1, 7)', 'findAndSet(1, 8)']],
])('with %j, after "%s", %j is linearizable', async (options, setup, threads) => {
  const result = await explore('michael-hash-map', {
    options: { memoryModel: 'relaxed', reclaim: 'gc', ...options },
    setup,
    threads,
    after: 'find(1)',
    jobs: 1,
  });
  expect(result).toMatchObject({ verdict: 'pass', exhaustive: true, memory: 'rc11' });
});
