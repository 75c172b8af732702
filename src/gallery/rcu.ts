import type { Bug } from './bug.ts';

export const rcuBugs: readonly Bug[] = [
  {
    name: 'rcu-single-flip',
    title: 'A grace period flips the phase only once',
    explanation:
      'A reader loads the phase and stalls before storing it, so one grace period passes it by. The next flips the phase back to the value that the reader then stored, takes it for a newcomer, and does not wait.',
    source: 'liburcu 2bc59bd',
    container: 'michael-list',
    options: { reclaim: 'rcu-instant' },
    edits: [{ file: 'reclamation/rcu.ts', find: 'flips < 2', replace: 'flips < 1' }],
    scenario: { setup: 'insert(1); insert(2)', threads: ['contains(2)', 'erase(1); erase(2)'] },
    kind: 'use-after-free',
  },
  {
    name: 'rcu-failed-push-back',
    title: 'The reclaimer ignores a failed push back into the buffer',
    explanation:
      'The reclaimer takes out a node that is too new to free, and pushes it back. If a caller has refilled the buffer in between, the push fails, and nothing refers to the node any more.',
    source: 'libcds e9dfb7c5',
    container: 'michael-list',
    options: { reclaim: 'rcu-threaded', bufferSize: 1 },
    edits: [
      {
        file: 'reclamation/rcu-buffered.ts',
        find: 'if (stampOf(entry) !== ended) continue;',
        replace:
          'if (stampOf(entry) !== ended) { yield store(buffer(cell), NULL, relaxed); yield* push(entry); continue; }',
      },
    ],
    scenario: { setup: 'insert(1); insert(2); insert(3)', threads: ['erase(1); erase(2); erase(3)'] },
    kind: 'leak',
  },
  {
    name: 'rcu-erase-inside-section',
    title: 'An erase waits out a grace period inside a read section',
    explanation:
      'A guarded pointer keeps its thread in a read section. With no deadlock check, an erase by that thread waits for every open section to close, and one of them is its own.',
    source: 'what rcu_check_deadlock prevents in libcds',
    container: 'michael-list',
    options: { reclaim: 'rcu-instant', handles: 1 },
    edits: [
      { file: 'keyed/operations.ts', find: 'if (yield* isInSection()) throw', replace: 'if (false) throw' },
      { file: 'keyed/handle-specification.ts', find: 'throwInPairs: isRcu', replace: 'throwInPairs: false' },
      {
        file: 'reclamation/rcu.ts',
        find: '0 : word, release);\n      if (word >= NESTING) return;',
        replace: '0 : word, release);\n',
      },
    ],
    scenario: { setup: 'insert(1)', threads: ['guard(1); erase(1); unguard(1)'] },
    kind: 'deadlock',
  },
];
