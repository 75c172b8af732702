import type { Bug } from './bug.ts';

const file = 'keyed/specification.ts';

/** Here the container is right, and the edit makes its specification ask for more than it promises. */
export const strongerPromises: readonly Bug[] = [
  {
    name: 'strict-extract-min',
    title: 'extractMin is held to a strict minimum',
    explanation:
      'extractMin finds the first key and removes it a few steps later. A smaller key can arrive in between, and its inserter can still see the old minimum, so there is no instant at which the call removed the smallest key.',
    source: 'a promise that the skip list does not make',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [
      {
        file,
        find: 'if (item) return entriesOf(',
        replace: "if (item && (op !== 'extractMin' || item === state.items[0])) return entriesOf(",
      },
    ],
    scenario: { setup: 'insert(2)', threads: ['extractMin()', 'insert(1); contains(2)'] },
    kind: 'not-linearizable',
  },
  {
    name: 'exact-size',
    title: "A counter's size is held to be exact",
    explanation:
      'An insert links its node and then adds to the counter. In between, another thread can find the key and still be told that the size is zero.',
    source: 'a promise that the counter does not make',
    container: 'michael-list',
    options: { reclaim: 'hp', counter: 'on' },
    edits: [{ file, find: 'const size = Math.max(state.counter, 0);', replace: 'const size = state.items.length;' }],
    scenario: { threads: ['insert(1)', 'contains(1); size()'] },
    kind: 'not-linearizable',
  },
];
