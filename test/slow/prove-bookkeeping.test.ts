// What a specification keeps besides its items, or forgets, must not hide a run from a proof.

import { expect, test } from 'vitest';
import { ProofPlanner } from '../../src/explore/proof-plan.ts';
import { compileTarget, resolveContainer } from '../../src/explore/target.ts';
import { prove } from '../../src/index.ts';
import { subjectOf } from '../../src/loader/subject.ts';
import { Models } from '../../src/machine/models.ts';
import { mostItems } from '../../src/scheduler/proof/clients.ts';
import { moduleOf, source } from '../helpers/lab.ts';

const proveSource = (body, spec, settings) =>
  prove(moduleOf(source(`const own = lab.perThread('own')(lab.thread); return { operations: { ${body} } };`, spec)), {
    jobs: 1,
    maxStates: 5000,
    ...settings,
  });

const COUNTER = `*push() { yield fetchAdd(x, 1); },
  *pop() { for (;;) { const n = yield load(x); if (n === 0 || (yield cas(x, n, n - 1))) return; } },`;
/** A bag whose state also lists the threads that are looking at it, each with what it saw. */
const bag = (operations, begins, rules = '') => `${rules} spec: specification({
  name: 'bag', initial: { items: [], lookers: [] }, operations: { push: [], pop: [], ${operations} },
  step({ items, lookers }, { op, thread, resume }) {
    if (op === 'push') return { state: { items: [...items, 1], lookers } };
    if (op === 'pop') return { state: { items: items.slice(1), lookers } };
    const others = lookers.filter((each) => each.thread !== thread);
    if (resume || op === 'close') return { state: { items, lookers: others } };
    return { state: { items, lookers: [...others, { thread, items }].sort((a, b) => a.thread - b.thread) }, ${begins} };
  } }),`;

test('what a call that is part done keeps does not count as items', async () => {
  const scan = (seen) =>
    proveSource(
      `${COUNTER} *scan() { assert(String([yield load(x), yield load(x), yield load(x)]) !== '${seen}'); }`,
      bag('scan: []', 'resume: {}'),
    );
  expect((await scan('2,0,2')).violation?.kind).toBe('invariant');
  expect((await scan('2,3,2')).verdict).toBe('pass');
});

test('nor does what an open pair holds', async () => {
  const look = (seen) =>
    proveSource(
      `${COUNTER} *open() { yield store(own, yield load(x)); },
       *close() { assert(String([yield exchange(own, 0), yield load(x)]) !== '${seen}'); }`,
      bag('open: [], close: []', '', "rules: { pairs: { open: 'close' } },"),
      { maxStates: 50_000 },
    );
  expect((await look('0,2')).violation?.kind).toBe('invariant');
  expect((await look('0,3')).verdict).toBe('pass');
});

test.each([
  [
    'an index into all that was put',
    '{ all: [], head: 0 }',
    'all.length - head',
    'all: [...all, 1], head',
    'all, head: head + 1',
  ],
  ['a log', '{ all: [], head: [] }', 'all.length', 'all: [...all, 1], head', 'all: all.slice(1), head: [...head, 1]'],
])('nor does what has left, in a specification with %s', async (_, initial, length, put, taken) => {
  const spec = `spec: specification({ name: 'queue', initial: ${initial}, operations: { put: [], take: [] },
    step: ({ all, head }, { op }) => op === 'put' ? { state: { ${put} } }
      : ${length} > 0 ? { state: { ${taken} }, result: true } : { state: { all, head }, result: false } }),`;
  const takesThree = `*put() { assert((yield fetchAdd(x, 1)) < 3); },
    *take() { return (yield load(y)) < (yield load(x)) && (yield fetchAdd(y, 1)) >= 0; }`;
  expect((await proveSource(takesThree, spec, { threads: 1 })).violation?.kind).toBe('invariant');
});

/** The state of a set's monitor after thread 1 has made the `done` calls, and the `pending` ones have begun. */
async function setAfter(options, pending, done) {
  const models = new Models(subjectOf(await compileTarget(resolveContainer('michael-list')), options));
  const { monitor } = models.learning(2);
  const call = (state, thread, [op, ...args]) => monitor.call(state, monitor.invocation(thread, { op, args }));
  const whole = (state, each) => {
    const called = call(state, 1, each);
    return monitor.return(called, 1, monitor.answer(monitor.allowed(called, 1).at(-1)));
  };
  const state = done.reduce(whole, call(whole(monitor.initial, ['insert', 1]), 0, pending));
  const planner = new ProofPlanner(models.assembly(2));
  const items = mostItems(monitor, state, planner.workload(planner.scope(2, undefined, 2)).cap);
  return { items, mayBlock: monitor.mayBlock(state) };
}

test.each([
  [1, {}, ['iterate'], []],
  [1, {}, ['findAndSet', 1, 10], []],
  [1, { handles: 1 }, ['contains', 1], [['guard', 1]]],
  [2, { counter: 'on' }, ['insert', 2], []],
])('a set counts as %i items with %j during %j, after %j', async (items, options, pending, done) => {
  expect((await setAfter(options, pending, done)).items).toBe(items);
});

test('extractMin may not wait for a key that was erased to come back', async () => {
  expect((await setAfter({}, ['extractMin'], [['erase', 1]])).mayBlock).toBe(false);
});

/** A semaphore that forgets all permits but one. While b() runs, the specification also counts the calls of the others. */
const SEMAPHORE = `spec: specification({
  name: 'permits', initial: { permits: 0, met: [] }, operations: { give: [], take: [], b: [] },
  forget: ({ permits, met }) => ({ permits: Math.min(permits, 1), met: met.slice(0, 1) }),
  step({ permits, met }, { op, resume }) {
    if (op === 'b') return resume ? { state: { permits, met: [] } } : { state: { permits, met: [1] }, resume: {} };
    const state = { permits: permits + (op === 'give' ? 1 : -1), met: met.length > 0 ? [...met, 1] : met };
    return state.permits < 0 ? [] : { state };
  } }),`;

test('a call may not wait for what the specification has only forgotten', async () => {
  const losesPermits = '*give() { yield store(x, 1); }, *take() { while (!(yield cas(x, 1, 0))); }, *b() {}';
  expect((await proveSource(losesPermits, SEMAPHORE)).violation?.kind).toBe('livelock');
});
