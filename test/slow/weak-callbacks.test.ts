// A callback stores a value and its thread then finds the item, while a removal marks the item and then reads the value.
// That is store buffering, and no linearization lets both miss.

import { expect, test } from 'vitest';
import { explore } from '../../src/index.ts';

test.each([
  ['michael-kv-list', 'gc', 'insertWith(2, 7)', 'extract(2)'],
  ['michael-kv-list', 'rcu-instant', 'findAndSet(1, 7)', 'extract(1)'],
  ['michael-list', 'hp', 'findAndSet(1, 7)', 'eraseWith(1)'],
  ['iterable-kv-list', 'gc', 'findAndSet(1, 7)', 'eraseWith(1)'],
  ['lazy-kv-list', 'gc', 'findAndSet(1, 7)', 'extract(1)'],
  ['skip-list-map', 'gc', 'findAndSet(1, 7)', 'extractMin()'],
  ['skip-list-map', 'gc', 'findAndSet(1, 7)', 'extractMax()'],
])('in %s with %s, %s is seen by %s or sees it', async (name, reclaim, storing, removal) => {
  const result = await explore(name, {
    options: { memoryModel: 'relaxed', reclaim },
    setup: 'insert(1)',
    threads: [`${storing}; contains(${storing.match(/\d/)[0]})`, removal],
    jobs: 1,
  });
  expect(result).toMatchObject({ verdict: 'pass', exhaustive: true, memory: 'rc11' });
});
