import { expect, test } from 'vitest';
import { allowanceOf, ProofPlanner } from '../../src/explore/proof-plan.ts';
import { openTarget, resolveTarget } from '../../src/explore/target.ts';
import { Models } from '../../src/machine/models.ts';
import { Prover } from '../../src/scheduler/proof/prover.ts';
import { Budget } from '../../src/support/budget.ts';
import { compareMany } from '../helpers/comparisons.ts';
import { moduleOf, source } from '../helpers/lab.ts';

const CORE = ['insert', 'erase', 'contains'];

/** The proof, with the calls that were ever in progress together, and the contents when none was. */
async function proofOf(target, { threads = 2, keys = 1, only, items, options, ...settings }) {
  const models = new Models(await openTarget(await resolveTarget(target), options));
  const planner = new ProofPlanner(models.assembly(threads));
  const scope = planner.scope(keys, only, items);
  const usual = { budget: new Budget(), jobs: 1, kernelAfter: 0, allowance: allowanceOf(scope), waitFree: [] };
  const proof = await new Prover(models, threads).prove(planner.workload(scope), { ...usual, ...settings });
  const met = models
    .learning(threads)
    .monitor.states.flatMap(({ pending, configurations }) =>
      pending.length > 0 ? String(pending.map(({ key }) => key)) : configurations.map(({ state }) => state.key),
    );
  return { ...proof, met: [...new Set(met)].sort() };
}

test.each([
  ['overtaking', ['starves', 'suspected not-linearizable']],
  ['retiring', ['suspected leak', 'suspected invariant', 'suspected use-after-free']],
  ['pointers', ['not covered']],
  ['memory', ['suspected livelock', 'suspected data-race', 'suspected deadlock']],
  ['system', ['suspected exception']],
])('the kernel proves what the interpreter does, on %s programs', async (family, verdicts) => {
  expect(await compareMany(`kernel-proved-${family}`, 40, 1)).toEqual(
    expect.arrayContaining(['pass with the same results', 'wait-free', ...verdicts]),
  );
});

test.each([
  ['a cap on items', 'examples/locked-stack.ts', { keys: 2, items: 3 }],
  ['roles', 'examples/ring-buffer.ts', { keys: 2 }],
  ['pairs', 'michael-list', { only: ['insert', 'erase', 'guard', 'unguard'], options: { reclaim: 'gc', handles: 1 } }],
  ['calls that sleep', 'examples/futex-mutex.ts', { threads: 3 }],
  ['a wait-free call among blocking ones', 'lazy-list', { only: CORE, options: { reclaim: 'gc' } }],
])('it starts the same calls in the same states, with %s', async (_, target, settings) => {
  const plain = await proofOf(target, { ...settings, kernelAfter: Infinity });
  expect(plain.verdict).toBe('pass');
  expect(await proofOf(target, settings)).toMatchObject({
    verdict: 'pass',
    stats: { usedKernel: true },
    waitFree: plain.waitFree,
    met: plain.met,
  });
});

const operations = (body, settings) => moduleOf(source(`return { operations: { ${body} } };`, settings));

test.each([0, 1])('a call that starves only on thread %i is not wait-free', async (thread) => {
  const target = operations(
    `*a() { yield fetchXor(x, 1); }, *b() { while (lab.thread === ${thread} && (yield load(x)) !== (yield load(x))); }`,
    "progress: 'lock-free',",
  );
  expect(await proofOf(target, {})).toMatchObject({ waitFree: ['a'], stats: { usedKernel: true } });
  expect(await proofOf(target, { waitFree: ['b'] })).toMatchObject({
    run: { kind: 'progress' },
    handOver: { message: 'a call may starve' },
  });
});

test('a call that sleeps in its first step is not excused by another that may wait', async () => {
  const target = operations(
    `*a() { yield store(y, 1); for (;;) { yield wait(x, 0); yield store(x, 0); yield notify(x); } },
     *b() { if (yield load(y)) yield store(x, 1); },
     *c() { yield wait(x, 1); }`,
    `rules: { roles: { waiter: { calls: ['a'], threads: 1 }, other: { calls: ['b', 'c'], threads: 1 } } },
     spec: specification({ name: 'waiting', initial: 0, operations: { a: [], b: [], c: [] },
       step: (state, { op }) => (op === 'a' ? [] : { state }) }),`,
  );
  expect(await proofOf(target, {})).toMatchObject({ run: { kind: 'deadlock' }, handOver: { isSuspicion: true } });
});

test('a call that may wait can sleep in its first step', async () => {
  const target = operations(
    '*a() { yield wait(x, 0); }',
    "spec: specification({ name: 'waiting', initial: 0, operations: { a: [] }, step: () => [] }),",
  );
  expect(await proofOf(target, {})).toMatchObject({ verdict: 'pass', stats: { usedKernel: true } });
});

test('the interpreter says what grows', async () => {
  expect(await proofOf(operations('*a() { yield fetchAdd(x, 1); }'), { patience: 100 })).toMatchObject({
    verdict: 'inconclusive',
    grows: [expect.stringContaining('the value of x')],
    handOver: { message: 'something seems to grow' },
  });
});

const list = { keys: 2, only: CORE, options: { reclaim: 'gc' } };

test('helpers share out the same graph', async () => {
  const alone = await proofOf('lazy-list', list);
  const shared = await proofOf('lazy-list', { ...list, jobs: 3, helpAfter: 0 });
  expect(shared).toMatchObject({ verdict: 'pass', waitFree: ['contains'], met: alone.met, stats: { jobs: 3 } });
  expect(shared.stats.states / alone.stats.states).toBeCloseTo(1, 0);
});

test('a helper that is lost is an error', async () => {
  process.once('worker', (worker) => worker.emit('error', new Error('lost')));
  await expect(proofOf('lazy-list', { ...list, jobs: 2, helpAfter: 0 })).rejects.toThrow('a search worker died: lost');
});

test('at the limit on states, it has covered the levels that it finished', async () => {
  const [few, more] = [
    await proofOf('michael-list', { ...list, maxStates: 1000 }),
    await proofOf('michael-list', { ...list, maxStates: 10_000 }),
  ];
  expect(few).toMatchObject({ reason: 'the limit of 1,000 states was reached', stats: { usedKernel: true } });
  expect(few.calls).toBeGreaterThan(1);
  expect(more.calls).toBeGreaterThan(few.calls);
});
