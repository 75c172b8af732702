import { describe, expect, test } from 'vitest';
import { explore, gate, prove, replay } from '../../src/index.ts';
import { exploreSource, folderWith, linlab, moduleOf, source } from '../helpers/lab.ts';

const two = (a, b, settings = '', top = '') =>
  source(`return { operations: { *a() { ${a} }, *b() { ${b} } } };`, settings, top);
const kindOf = async (text, threads = ['a()', 'b()'], settings = {}) => {
  const { violation, verdict } = await exploreSource(text, threads, settings);
  return violation?.kind ?? verdict;
};
const passing = (put, get) =>
  two(
    `yield store(x, 1, 'relaxed');\nyield store(y, 1, ${put});`,
    `\nif (yield load(y, ${get})) assert((yield load(x, 'relaxed')) === 1, 'no data');`,
  );
const BROKEN = passing("'relaxed'", "'acquire'");
const SOUND = passing("'release'", "'acquire'");
const NODE = "const Node = struct('Node', { value: 'int' });";

test.each([
  "load(x, 'release')",
  "store(x, 1, 'acquire')",
  "store(x, 1, 'acq_rel')",
  "cas(x, 0, 1, 'seq_cst', 'release')",
  "fetchAdd(x, 1, 'consume')",
  "wait(x, 1, Infinity, 'release')",
  "fence('relaxed')",
  'load(x, 1)',
])('%s is refused, even under --memory sc', async (step) => {
  await expect(exploreSource(two(`yield ${step};`, ''), ['a()'], { memory: 'sc' })).rejects.toThrow(
    /subject.ts:1\b.*memory order of .* must be/,
  );
});

describe('verdicts', () => {
  test('a pass names its model, and what it leaves out', async () => {
    const named = (text, settings) => exploreSource(text, ['a()', 'b()'], settings);
    expect(await named(SOUND)).toMatchObject({ exhaustive: true, memory: 'rc11', caveats: ['load-buffering'] });
    expect(await named(BROKEN, { memory: 'sc' })).toMatchObject({ verdict: 'pass', memory: 'sc', ordersIgnored: true });
    expect(await named(two("yield store(x, 1, 'release');", "yield load(x, 'acquire');"))).toMatchObject({
      caveats: [],
    });
    expect(await named(two('yield store(x, 1); yield fence();', 'yield load(x);'))).toMatchObject({ memory: 'sc' });
    const sequence = await named(
      two("yield store(x, 1, 'release'); yield store(x, 2, 'relaxed');", "yield load(x, 'acquire');"),
    );
    expect(sequence.caveats).toContain('release-sequence');
    const long = await named(
      two("for (let i = 1; i < 20; i++) yield store(x, i, 'release');", "yield load(x, 'acquire');"),
    );
    expect(long).toMatchObject({ verdict: 'pass', exhaustive: false, caveats: ['old-writes'] });
    await expect(named(SOUND, { memory: 'tso' })).rejects.toThrow(/memory model/);
  });

  test.each([
    {},
    { reduction: false },
    { preemptions: 1 },
    { strategy: 'random', seed: 1 },
    { strategy: 'pct', seed: 1 },
  ])('a stale load is found and explained with %j', async (settings) => {
    const { counterexample } = await exploreSource(BROKEN, ['a()', 'b()'], settings);
    expect(counterexample).toMatchObject({ memory: 'rc11', failsUnderSc: false, violation: { kind: 'invariant' } });
    const [step, ...others] = counterexample.steps.filter(({ stale }) => stale);
    expect(others).toEqual([]);
    expect(step.text).toMatch(/^load\(relaxed\) x → 0, stale: saw the initial 0, missed T0's 1 \(step \d+\)$/);
    expect(counterexample.steps[step.stale.missed[0].step].text).toBe('store(relaxed) x ← 1');
  });

  test('a bug that needs no stale load is shown with none', async () => {
    const text = two(
      "yield store(x, 1, 'relaxed'); yield store(x, 0, 'relaxed');",
      "assert(!(yield load(x, 'relaxed')));",
    );
    const { counterexample } = await exploreSource(text, ['a()', 'b()']);
    expect(counterexample.steps.some(({ stale }) => stale)).toBe(false);
    expect(counterexample.failsUnderSc).toBe(true);
  });

  test('an order that only one interleaving reaches is honoured', async () => {
    const late = two(
      'yield store(x, 1); yield store(x, 0); yield write(y, 1); yield store(x, 2);',
      "if ((yield load(x)) === 1 && (yield load(x, 'relaxed')) === 2) yield read(y);",
    );
    expect(await kindOf(late)).toBe('data-race');
    expect(await kindOf(late, undefined, { memory: 'sc' })).toBe('pass');
  });
});

describe('the heap', () => {
  const publishing = (order) =>
    two(
      `const n = yield alloc(Node); yield store(x, n, '${order}');`,
      "const n = yield load(x, 'acquire'); if (n) yield load(Node.value(n), 'relaxed');",
      '',
      NODE,
    );
  const handing = (order) =>
    source(
      `return { *init() { yield store(x, yield alloc(Node)); }, operations: {
        *a() { yield load(Node.value(yield load(x)), 'relaxed'); yield store(y, 1, '${order}'); },
        *b() { if (yield load(y, 'acquire')) yield free(yield load(x)); },
        *c() { yield free(yield load(x, 'acquire')); } } };`,
      '',
      NODE,
    );

  test('an allocation and a free are plain writes', async () => {
    expect(await kindOf(publishing('relaxed'))).toBe('data-race');
    expect(await kindOf(publishing('release'))).toBe('pass');
    expect(await kindOf(handing('relaxed'))).toBe('data-race');
    expect(await kindOf(handing('release'))).toBe('pass');
    expect(await kindOf(handing('release'), ['a()', 'c()'])).toBe('use-after-free');
  });

  test('reusing a block orders its new life after its old one, but hides no race', async () => {
    const cycle = 'const n = yield alloc(Node); yield write(Node.value(n), 1); yield free(n);';
    expect(await kindOf(two(`yield load(x, 'relaxed'); ${cycle}`, cycle, '', NODE))).toBe('pass');
    const a =
      "yield write(y, 1); const n = yield alloc(Node), m = yield alloc(Node); yield free(n); yield free(m); yield store(x, 1, 'relaxed');";
    const b = "if (yield load(x, 'relaxed')) { yield free(yield alloc(Node)); yield read(y); }";
    expect(await kindOf(two(a, b, '', NODE))).toBe('data-race');
  });
});

describe.each([{}, { reduction: false }, { strategy: 'pct', seed: 1, runs: 200 }])('progress with %j', (settings) => {
  const kind = (text) => kindOf(text, undefined, settings);
  const locked = "while (yield exchange(x, 1, 'acquire')); yield write(y, 1); yield store(x, 0, 'release');";

  test('a spin on a stale value is no livelock, and one on the latest is', async () => {
    expect(await kind(two("yield store(x, 1, 'relaxed');", "while (!(yield load(x, 'relaxed')));"))).toBe('pass');
    expect(await kind(two("yield store(x, 1, 'relaxed');", "while ((yield load(x, 'relaxed')) < 2);"))).toBe(
      'livelock',
    );
  });

  test('a spin lock has a finite graph, and is not lock-free', async () => {
    expect(await kind(two(locked, locked))).toBe('pass');
    expect(await kind(two(locked, locked, "progress: 'lock-free',"))).toBe('progress');
  });

  test('a thread may be paused between two stores', async () => {
    const text = two(
      "yield store(x, 1, 'relaxed'); yield store(x, 0, 'relaxed');",
      "while (yield load(x, 'relaxed'));",
      "progress: 'lock-free',",
    );
    expect(await kind(text)).toBe('progress');
  });

  test('a wake-up is lost unless both sides have a fence', async () => {
    const waking = (between) =>
      two(
        `yield store(y, 1, 'relaxed'); ${between} while (!(yield load(x, 'acquire'))) yield wait(x, 0, Infinity, 'relaxed');`,
        `yield store(x, 1, 'release'); ${between} if (yield load(y, 'relaxed')) yield notify(x);`,
      );
    expect(await kind(waking(''))).toBe('deadlock');
    expect(await kind(waking('yield fence();'))).toBe('pass');
  });
});

test('two threads that keep giving way to each other are a livelock', async () => {
  const polite = (mine, other) =>
    `for (;;) { yield store(${mine}, 1, 'release'); yield store(${mine}, 0, 'release'); if (!(yield load(${other}, 'acquire'))) return; }`;
  expect(await kindOf(two(polite('x', 'y'), polite('y', 'x')))).toBe('livelock');
});

test('a background thread sees only what it acquires', async () => {
  const watching = (order) =>
    source(
      `return { *background() { while (!(yield load(x, '${order}'))); yield read(y); }, operations: { *a() { yield write(y, 1); yield store(x, 1, 'release'); } } };`,
      'backgroundThreads: 1,',
    );
  expect(await kindOf(watching('relaxed'), ['a()'])).toBe('data-race');
  expect(await kindOf(watching('acquire'), ['a()'])).toBe('pass');
});

test('prove says soon that calls which allocate have no end', async () => {
  const text = source(
    "return { operations: { *a() { yield exchange(x, yield alloc(Node), 'acq_rel'); } } };",
    'checkLeaks: false,',
    NODE,
  );
  const { verdict, reason, stats } = await prove(moduleOf(text), { threads: 1 });
  expect([verdict, reason]).toEqual(['inconclusive', expect.stringContaining('under RC11 addresses are not renamed')]);
  expect(stats.states).toBeLessThan(1000);
});

describe('calls', () => {
  const register = (order) =>
    source(
      `return { operations: { *write(v) { yield store(x, v, ${order}); }, *read() { return yield load(x, ${order}); } } };`,
      "spec: 'register',",
    );

  test('one that starts after another has returned sees all that it saw', async () => {
    expect(await kindOf(register("'relaxed'"), ['write(1); read()', 'write(2); read()'])).toBe('pass');
    expect((await prove(moduleOf(register("'relaxed'")), { keys: 1 })).verdict).toBe('pass');
  });

  test('results that no order explains are still found', async () => {
    const set = source(
      "return { operations: { *insert(k) { return !(yield exchange(k === 1 ? x : y, 1, 'relaxed')); }, *contains() { yield load(y, 'relaxed'); return false; } } };",
      "spec: 'set',",
    );
    expect(await kindOf(set, ['insert(1)', 'contains(1)'])).toBe('not-linearizable');
  });

  test('an assertion must hold with no ordering between them', async () => {
    const text =
      source(`const done = lab.word('done'); return { *invariant() { assert((yield load(done)) < 2, 'both missed'); }, operations: {
      *a() { yield store(x, 1, 'release'); }, *b() { if (!(yield load(y, 'acquire'))) yield fetchAdd(done, 1); },
      *c() { yield store(y, 1, 'release'); }, *d() { if (!(yield load(x, 'acquire'))) yield fetchAdd(done, 1); } } };`);
    const { counterexample } = await exploreSource(text, ['a(); b()', 'c(); d()']);
    expect(counterexample.steps.map((step) => step.text)).toContain('starts, with no ordering between calls');
    expect((await prove(moduleOf(text), { only: ['a', 'b', 'c', 'd'], maxStates: 200_000 })).verdict).toBe('violation');
  });
});

describe('commands', () => {
  test('a counterexample replays under its own model', async () => {
    const container = moduleOf(BROKEN);
    const out = `${folderWith()}/found.json`;
    await explore(container, { threads: ['a()', 'b()'], out, jobs: 1 });
    expect(await replay(out, { container })).toMatchObject({
      strategy: 'replay',
      memory: 'rc11',
      verdict: 'violation',
    });
    expect(await replay(out, { container, memory: 'sc' })).toMatchObject({ verdict: 'pass', ordersIgnored: true });
    await explore(moduleOf(two("assert(yield load(x, 'relaxed'));", '')), { threads: ['a()'], out, memory: 'sc' });
    expect(await replay(out, { container })).toMatchObject({ memory: 'sc', ordersIgnored: true });
  });

  test('step offers the stale values', () => {
    const cwd = folderWith({ 'subject.ts': BROKEN });
    const { stdout, status } = linlab(['step', './subject.ts', '-t', 'a()', '-t', 'b()'], {
      cwd,
      input: '1; finish 0; 1; 1:1\n',
    });
    expect(stdout).toContain('can still see x as 0 or 1');
    expect(stdout).toContain('stale: saw the initial 0');
    expect(status).toBe(1);
  });

  test('the gate finds a weak order, and says which orders are needed, even through a helper', async () => {
    const settings = { profile: 'smoke', jobs: 1 };
    expect((await gate(moduleOf(BROKEN), settings)).violation.kind).toBe('invariant');
    const helped = two(
      '\nyield* put(x, ORDERS.put);\nyield* put(y, ORDERS.put);',
      "\nif (yield load(y, ORDERS.get)) assert(yield load(x, 'relaxed'));\nyield fence('acquire');",
      '',
      "const ORDERS = { put: 'release', get: 'acquire' }; function* put(word, order) { yield store(word, 1, order); }",
    );
    const container = moduleOf(helped);
    const { targets, mutants } = await gate(container, { ...settings, mutateOrders: true });
    expect(targets[0]).toMatchObject({ verdict: 'pass', memory: 'rc11' });
    expect(mutants.map(({ line, mistake, outcome }) => [line, mistake, outcome])).toEqual([
      [2, 'store from release to relaxed', 'survived'],
      [3, 'store from release to relaxed', 'caught'],
      [4, 'load from acquire to relaxed', 'caught'],
      [5, 'drop the acquire fence', 'survived'],
    ]);
    expect(mutants[1].counterexample.steps.map(({ text }) => text)).toContain('store(relaxed) y ← 1');
  });
});
