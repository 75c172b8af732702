import type { Bug } from './bug.ts';

const file = 'structures/skip-list.ts';
const bottomLink = 'yield store(Node.next(node, 0), position.succs[0], relaxed);';
const markTest = 'if (isMarked(yield load(Node.next(cur, 0), relaxed))) return yield* slowLookup(head, key);';

export const skipListBugs: readonly Bug[] = [
  {
    name: 'skip-retired-too-early',
    title: 'A node is retired while an upper link is still to come',
    explanation:
      'A node is in the set as soon as its bottom level is linked, so it can be erased while its inserter is still building the tower. Retiring it when the bottom level is unlinked frees it under the inserter.',
    source: 'libcds 45e2a095',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [
      { file, find: 'yield* dropClaims(cur, 1);', replace: 'if (level === 0) yield* memory.retire(cur);' },
      { file, find: 'yield* dropClaims(node, 1 + height - level);', replace: '' },
      // So that the inserter touches the linked node only while it has an upper level to link.
      { file, find: ' && isMarked(yield load(Node.next(node, level - 1), relaxed))', replace: '' },
      { file, find: bottomLink, replace: `const height = yield read(Node.height(node)); ${bottomLink}` },
      { file, find: 'yield read(Node.height(node)), position);', replace: 'height, position);' },
    ],
    scenario: { threads: ['insert(1)', 'erase(1)'] },
    kind: 'use-after-free',
  },
  {
    name: 'skip-both-erases-succeed',
    title: 'The loser of the race to mark a node also succeeds',
    explanation:
      'Two erases can find the same node, and the node ends up marked for both. Only the one that set the bottom mark has removed the key.',
    source: 'crossbeam PR 1143',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [
      {
        file,
        find: 'if (isMarked(yield fetchOr(Node.next(node, 0), MARK, relaxed))) return null;',
        replace: 'yield fetchOr(Node.next(node, 0), MARK, relaxed);',
      },
    ],
    scenario: { setup: 'insert(1)', threads: ['erase(1)', 'erase(1)'] },
    kind: 'not-linearizable',
  },
  {
    name: 'skip-lookup-ignores-mark',
    title: 'The fast lookup does not test the mark of the node that it matches',
    explanation:
      'A marked node can stay linked on an upper level after its key has gone from the bottom one. A thread is told by erase that the key is absent, and then by contains that it is present.',
    source: 'reproduced on libcds 9985d2a8',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [{ file, find: markTest, replace: '' }],
    scenario: { setup: 'insert(1)', threads: ['erase(1)', 'erase(1); contains(1)'] },
    kind: 'not-linearizable',
  },
  {
    name: 'skip-extract-max-false-empty',
    title: 'extractMax gives up on a null link',
    explanation:
      'When the last node is erased under it, extractMax is left looking at a null link and answers "empty". That link says only that nothing comes after it: the smaller keys are all still there.',
    source: 'reproduced on libcds 9985d2a8',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [
      {
        file,
        find: 'if (extracted !== null) return extracted;',
        replace:
          'if (extracted !== null || (end === LAST && unmarked(yield load(Node.next(node, 0))) === NULL)) return extracted;',
      },
    ],
    scenario: { setup: 'insert(1); insert(2)', threads: ['extractMax()', 'erase(2)'] },
    kind: 'not-linearizable',
  },
  {
    name: 'skip-lookup-spins-on-mark',
    title: 'The lookup never steps past a marked node',
    explanation:
      'The lookup tries again until the marked node has gone, and does nothing to remove it. If the eraser stalls after marking, the lookup spins for as long, so it is not lock-free.',
    source: 'ocaml-multicore PR 672',
    container: 'skip-list-set',
    options: { reclaim: 'hp' },
    edits: [{ file, find: markTest, replace: 'if (isMarked(yield load(Node.next(cur, 0), relaxed))) continue;' }],
    scenario: { setup: 'insert(1)', threads: ['erase(1)', 'contains(1)'] },
    kind: 'progress',
  },
  {
    name: 'skip-overwrite-removes-first',
    title: 'Overwriting a key removes it and then inserts it',
    explanation:
      'Between the two halves the key is absent. A find that comes then returns nothing, for a key that no call has ever erased.',
    source: 'crossbeam issue 1023',
    container: 'skip-list-map',
    options: { reclaim: 'hp' },
    edits: [
      {
        file,
        find: 'if (node === NULL) node = yield* create(key, fill);\n      yield* markUpperLevels(old);',
        replace:
          'if ((yield* erase(head, old, function* () { return true; })) === null) continue;\n      if ((yield* insert(head, key, fill)) !== NULL) return true; else continue;',
      },
    ],
    scenario: { setup: 'insert(1, 10)', threads: ['upsert(1, 20)', 'find(1)'] },
    kind: 'not-linearizable',
  },
];
