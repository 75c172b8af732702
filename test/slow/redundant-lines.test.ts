import { expect, test } from 'vitest';
import { exploreEdited } from '../algorithms/variants.ts';

const LAZY = 'structures/lazy-list.ts';

// Mutants that the gate's default options or short scenarios can let through, each with a run that needs its line.
test.each([
  {
    line: "validation's test of the predecessor's mark",
    edit: [LAZY, '!(yield load(Node.marked(pred), relaxed)) && ', ''],
    options: { reclaim: 'gc' },
    threads: ['erase(1)', 'insert(2); contains(2)'],
  },
  {
    line: "the lookup's test of the mark",
    edit: [LAZY, 'found && !(yield load(Node.marked(cur), acquire))', 'found'],
    threads: ['erase(1)', 'iterate(); contains(1)'],
  },
  {
    line: "a pass's test of the mark",
    edit: [LAZY, 'passed && !(yield load(Node.marked(cur), acquire))', 'passed'],
    threads: ['erase(1)', 'contains(1); iterate()'],
  },
  {
    line: 'entering a section',
    edit: ['structures/attempts.ts', 'yield* memory.enter();', ''],
    options: { reclaim: 'rcu-instant' },
    threads: ['erase(1)', 'contains(1)'],
    kind: 'use-after-free',
  },
])('the lazy list needs $line', async ({ line: _, edit, kind = 'not-linearizable', ...rest }) => {
  const settings = { setup: 'insert(1)', ...rest };
  expect((await exploreEdited('lazy-list', [], settings)).verdict).toBe('pass');
  expect((await exploreEdited('lazy-list', [edit], settings)).violation?.kind).toBe(kind);
});
