import { expect, test } from 'vitest';
import { resolveOptions } from '../../src/container/options.ts';
import { formatCall, parseCalls } from '../../src/spec/calls.ts';
import { endings } from './calls.ts';
import { oneThread } from './one-thread.ts';
import { definitions, exploreEdited } from './variants.ts';

/** What the calls give on one thread. The specification must allow each result, and nothing may be left allocated. */
function resultsOf(name, given, text) {
  const options = resolveOptions(definitions[name].options, given, 'explore');
  const { assembly, instance, run, blocks } = oneThread(definitions[name], options);
  let state = assembly.spec.initial;
  const results = parseCalls(text).map((call) => {
    const result = run(instance.operations[call.op](...call.args));
    const ending = endings(assembly.spec, state, call).find(
      (other) => JSON.stringify(other.result ?? null) === JSON.stringify(result),
    );
    expect(ending, formatCall(call)).toBeDefined();
    state = ending.state;
    return result;
  });
  run(instance.destroy());
  expect(blocks.size).toBe(0);
  return results;
}

test("a set's callbacks use a field beside the key", () => {
  const calls =
    'update(1, 5, false); ensure(1, 5); findWith(1); findAndSet(1, 6); find(1); eraseWith(1); findAndSet(1, 7)';
  expect(resultsOf('skip-list-set', {}, calls)).toEqual([
    { ok: false, inserted: false },
    { ok: true, inserted: true },
    5,
    true,
    1,
    6,
    false,
  ]);
});

test.each(['hp', 'dhp', 'ptb', 'hrc'])('two guarded pointers outlive their keys under %s', (reclaim) => {
  const calls =
    'insert(1, 10); insert(2, 20); guard(1); guard(2); clear(); unguard(1); guard(1); unguard(1); unguard(2)';
  expect(resultsOf('michael-kv-list', { reclaim, handles: 2 }, calls).slice(2)).toEqual([
    10,
    20,
    null,
    true,
    null,
    false,
    true,
  ]);
});

test('the iterator of a hash table gives values, and stays on an erased item', () => {
  const calls = 'insert(1, 10); insert(2, 20); begin(); erase(2); current(); next(); next(); next(); end()';
  expect(resultsOf('michael-hash-map', { bucket: 'iterable-list', handles: 1 }, calls).slice(2)).toEqual([
    { key: 2, value: 20 },
    true,
    2,
    { key: 1, value: 10 },
    null,
    null,
    null,
  ]);
});

test('a removal inside a read section throws, and one after it does not', async () => {
  const options = { reclaim: 'rcu-instant', handles: 1 };
  const run = (calls) => exploreEdited('lazy-list', [], { options, setup: 'insert(1)', threads: [calls] });
  expect((await run('guard(1); clear(); unguard(1)')).violation).toMatchObject({
    kind: 'exception',
    message: expect.stringContaining('rcu_deadlock: clear was called inside a read section'),
  });
  expect((await run('guard(1); insert(2); unguard(1); erase(1)')).verdict).toBe('pass');
});

test.each([
  ['amino-list', [2, 1, 2]],
  ['amino-ordered-list', [1, 2]],
])('%s counts and iterates, and inserts where pushFront does', (name, keys) => {
  const calls = 'pushFront(2); insert(1, 1); insert(5, 2); iterate(); size()';
  expect(resultsOf(name, {}, calls).slice(3)).toEqual([keys, keys.length]);
});

// Each promise holds in its scenario, and its check fires once an edit breaks it.
test.each([
  {
    promise: 'each guarded pointer has a guard of its own',
    container: 'michael-list',
    edit: ['keyed/handles.ts', 'hold(item, FIRST_POINTER + index)', 'hold(item, FIRST_POINTER)'],
    options: { handles: 2 },
    setup: 'insert(1); insert(2)',
    threads: ['guard(1); guard(2); unguard(1); unguard(2)', 'erase(1)'],
    kind: 'use-after-free',
  },
  {
    promise: 'the iterator guards its item',
    container: 'iterable-kv-list',
    edit: ['keyed/handles.ts', 'yield* memory.hold(item, ITERATOR);', ''],
    options: { handles: 1 },
    setup: 'insert(1, 10)',
    threads: ['begin(); current(); next(); end()', 'upsert(1, 20)'],
    kind: 'use-after-free',
  },
  {
    promise: 'the iterator gives every key that is present throughout',
    container: 'iterable-list',
    edit: ['structures/iterable-list.ts', 'if (cell === NULL || item !== NULL) return', 'return'],
    options: { handles: 1 },
    setup: 'insert(1); insert(2)',
    threads: ['begin(); next(); next(); end()', 'erase(1); insert(1)'],
  },
  {
    promise: 'the value is in place when findAndSet returns',
    container: 'michael-kv-list',
    edit: ['keyed/operations.ts', 'findWith(key, storing(value))', 'findWith(key, storing())'],
    threads: ['findAndSet(1, 6); find(1)', 'insertWith(1, 5); extract(1)'],
  },
  {
    promise: 'a pass may meet a key whose remove has not returned, and needs to',
    container: 'amino-list',
    edit: ['amino/specification.ts', '? [atOnce]', '|| true ? [atOnce]'],
    setup: 'pushFront(1); pushFront(2)',
    threads: ['remove(1)', 'pushFront(1); iterate()'],
    after: 'front()',
  },
])('$promise', async ({ promise: _, container, edit, kind = 'not-linearizable', ...settings }) => {
  expect(await exploreEdited(container, [], settings)).toMatchObject({ verdict: 'pass', exhaustive: true });
  expect((await exploreEdited(container, [edit], settings)).violation?.kind).toBe(kind);
});
