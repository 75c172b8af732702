import { expect, test } from 'vitest';
import { exploreEdited } from './variants.ts';

const OPERATIONS = 'keyed/operations.ts';

// Each promise holds in its scenario, and its check fires once an edit breaks it.
test.each([
  {
    promise: 'extractMin removes a key that was the smallest',
    container: 'skip-list-set',
    edit: ['structures/skip-list.ts', 'yield* search(head, end);', 'yield* search(head, end === FIRST ? 2 : end);'],
    options: { maxHeight: 1 },
    setup: 'insert(1); insert(2)',
    threads: ['extractMin()', 'insert(3)'],
  },
  {
    promise: 'extractMax says empty only of an empty map',
    container: 'skip-list-map',
    edit: ['structures/skip-list.ts', 'if (extracted !== null) return extracted;', 'return extracted;'],
    options: { maxHeight: 1 },
    setup: 'insert(1, 10)',
    threads: ['extractMax()', 'upsert(1, 20)'],
  },
  {
    promise: 'a counter is off by no more than the updates in flight',
    container: 'lazy-list',
    edit: [
      OPERATIONS,
      'yield fetchAdd(counter, -1, release);',
      '{ yield fetchAdd(counter, -2); yield fetchAdd(counter, 1); }',
    ],
    options: { counter: 'on' },
    setup: 'insert(1); insert(2)',
    threads: ['erase(1)', 'size()'],
  },
  {
    promise: 'size with no counter counts each steady key once',
    container: 'michael-list',
    edit: ['structures/michael-list.ts', 'passed?.splice(0);', ''],
    setup: 'insert(1); insert(2); insert(3)',
    threads: ['size()', 'erase(2)'],
  },
  {
    promise: 'iterate sees an item that is present throughout',
    container: 'iterable-list',
    edit: [
      'structures/iterable-list.ts',
      'passed?.push(itemKey);',
      'if (!isMarked(yield load(Cell.item(cell)))) passed?.push(itemKey);',
    ],
    setup: 'insert(1)',
    threads: ['iterate()', 'insert(2)'],
  },
  {
    promise: 'iterate sees it only once',
    container: 'iterable-kv-list',
    edit: [
      'structures/iterable-list.ts',
      'passed?.push(itemKey);',
      'passed?.push(itemKey); if (pointerOf(yield load(Cell.item(cell))) !== item) passed?.push(itemKey);',
    ],
    setup: 'insert(1)',
    threads: ['iterate()', 'upsert(1, 5)'],
  },
  {
    promise: 'iterate sees nothing that was never there',
    container: 'iterable-list',
    edit: [
      'structures/iterable-list.ts',
      'if (item === NULL) continue;',
      'if (item === NULL) { passed?.push(0); continue; }',
    ],
    setup: 'insert(1)',
    threads: ['iterate()', 'erase(1)'],
  },
  {
    promise: 'clear removes every key that is present throughout',
    container: 'michael-hash-set',
    edit: [OPERATIONS, '  yield* erase(key);', '  if (!(yield* erase(key))) return;'],
    setup: 'insert(1); insert(2)',
    threads: ['clear()', 'erase(1)'],
    after: 'contains(2)',
  },
  {
    promise: 'clear is memory safe',
    container: 'lazy-list',
    edit: [
      'structures/lazy-list.ts',
      'if (!memory.followsRemovedLinks) yield store(Node.next(cur), RESTART, relaxed);',
      '',
    ],
    setup: 'insert(1); insert(2)',
    threads: ['clear()', 'clear()'],
    kind: 'use-after-free',
  },
  {
    promise: 'others see the default value or the real one, and no third',
    container: 'michael-kv-list',
    edit: [
      OPERATIONS,
      'if (item === NULL) return false;',
      'if (item === NULL) return false; yield store(Item.value(item), 4);',
    ],
    threads: ['insertWith(1, 5)', 'findWith(1)'],
  },
  {
    promise: 'the value is in place when insertWith returns',
    container: 'iterable-kv-list',
    edit: [OPERATIONS, 'yield store(Item.value(item), value, relaxed);\n    if (unlockItem)', 'if (unlockItem)'],
    threads: ['insertWith(1, 5); find(1)', 'eraseWith(2)'],
  },
  {
    promise: "the lazy list runs callbacks under the node's lock",
    container: 'lazy-kv-list',
    edit: [OPERATIONS, 'findWith(key, valueIn)', 'lookup(key, valueIn)'],
    threads: ['insertWith(1, 5)', 'findWith(1)'],
  },
  {
    promise: "an item from get outlives another thread's erase",
    container: 'michael-list',
    edit: [OPERATIONS, 'yield* memory.hold(item);\n    return item;', 'return item;'],
    setup: 'insert(1)',
    threads: ['get(1)', 'erase(1)'],
    kind: 'use-after-free',
  },
  {
    promise: "an item from get outlives the thread's own erase under RCU",
    container: 'michael-list',
    edit: [OPERATIONS, 'holding(() => getThenErase(key))', 'getThenErase(key)'],
    options: { reclaim: 'rcu-instant' },
    setup: 'insert(1)',
    threads: ['getThenErase(1)', 'contains(1)'],
    kind: 'use-after-free',
  },
  {
    promise: 'the unordered list removes the first match',
    container: 'amino-list',
    edit: ['amino/specification.ts', 'state.items.indexOf(key)', 'state.items.lastIndexOf(key)'],
    setup: 'pushFront(1); pushFront(2); pushFront(1)',
    threads: ['remove(1); front()', 'search(1)'],
  },
])('$promise', async ({ promise: _, container, edit, kind = 'not-linearizable', ...settings }) => {
  expect(await exploreEdited(container, [], settings)).toMatchObject({ verdict: 'pass', exhaustive: true });
  expect((await exploreEdited(container, [edit], settings)).violation?.kind).toBe(kind);
});

test('the callback of insertWith runs after publication', async () => {
  const strict = ['keyed/items.ts', '[value, DEFAULT_VALUE]', '[value]'];
  const { violation } = await exploreEdited('lazy-kv-list', [strict], { threads: ['insertWith(1, 5)', 'find(1)'] });
  expect(violation).toMatchObject({
    kind: 'not-linearizable',
    message: expect.stringMatching(/find\(1\).* returned 0/),
  });
});
