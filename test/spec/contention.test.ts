import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { check } from '../../src/checker/index.ts';
import { explore, gate } from '../../src/index.ts';
import { builtInSpec } from '../../src/spec/built-in/index.ts';
import { Monitor } from '../../src/spec/monitor.ts';
import { specification } from '../../src/spec/specification.ts';
import { exploreSource, moduleOf, root, source } from '../helpers/lab.ts';

const deque = join(root, 'test/gate/fixtures/deque.ts');
const SMOKE = { profile: 'smoke', jobs: 1 };

test('a steal may abort when it loses a race, and one that always aborts fails', async () => {
  const { outcomes } = await explore(deque, {
    setup: 'push(1)',
    threads: ['pop()', 'steal()'],
    outcomes: true,
    jobs: 1,
  });
  expect(JSON.stringify(outcomes)).toContain('abort');
  expect((await gate(deque, SMOKE)).verdict).toBe('pass');
  const { violation } = await gate(deque, { ...SMOKE, options: { variant: 'always-abort' } });
  expect(violation).toMatchObject({ kind: 'not-linearizable', message: expect.stringContaining('"abort"') });
});

test('a step that offers the failure as a free choice does not undo that', async () => {
  const text = readFileSync(deque, 'utf8').replace(
    /\{ state: held.slice.*\}/,
    "[$&, { state: items, result: 'abort' }]",
  );
  const verdictOf = async (module) =>
    (await gate(moduleOf(module), { ...SMOKE, options: { variant: 'always-abort' } })).verdict;
  expect([await verdictOf(text), await verdictOf(text.replace(/mayFail.*/, ''))]).toEqual(['violation', 'pass']);
});

test.each([
  ["spec: 'queue', mayFailUnderContention: { deque: null },", /Did you mean "dequeue"/],
  ["spec: 'queue', mayFailUnderContention: ['dequeue'],", /must be an object/],
])('%s is refused', async (settings, message) => {
  await expect(
    exploreSource(source('return { operations: { *dequeue() {} } };', settings), ['dequeue()']),
  ).rejects.toThrow(message);
});

test('the checker, the monitor and a naive reading agree on random histories', () => {
  const plain = builtInSpec('queue');
  // null is both the failure and the result of an empty queue.
  const spec = specification({ ...plain, mayFailUnderContention: { dequeue: null } });
  const event = fc.record({ thread: fc.nat(2), adds: fc.boolean(), result: fc.constantFrom(null, null, 1, 2) });
  const verdicts = new Set();
  const agree = (events) => {
    const monitor = new Monitor(spec);
    let state = monitor.initial;
    const open = new Map();
    const history = [];
    for (const [stamp, { thread, adds, result }] of [...events, ...[0, 1, 2].map((thread) => ({ thread }))].entries()) {
      const call = open.get(thread);
      if (open.delete(thread)) {
        call.return = stamp;
        state = monitor.return(state, thread, monitor.answer(call.result));
      } else if (adds !== undefined) {
        const made = adds
          ? { op: 'enqueue', args: [1 + (stamp % 2)], result: null }
          : { op: 'dequeue', args: [], result };
        history.push({ ...made, thread, call: stamp });
        open.set(thread, history.at(-1));
        state = monitor.call(state, monitor.invocation(thread, made));
      }
    }
    const overlaps = (one) =>
      history.some((other) => other !== one && other.call < one.return && one.call < other.return);
    const kept = history.filter((call) => !(call.op === 'dequeue' && call.result === null && overlaps(call)));
    const expected = kept.length === 0 ? 'pass' : check(plain, kept).verdict;
    expect([check(spec, history).verdict, state.configurations.length > 0 ? 'pass' : 'violation']).toEqual([
      expected,
      expected,
    ]);
    verdicts.add(`${check(plain, history).verdict} ${expected}`);
  };
  fc.assert(fc.property(fc.array(event, { minLength: 4, maxLength: 12 }), agree), { seed: 1, numRuns: 400 });
  expect(verdicts).toEqual(new Set(['pass pass', 'violation pass', 'violation violation']));
});
