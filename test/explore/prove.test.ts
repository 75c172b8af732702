import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError, prove, replay } from '../../src/index.ts';
import { folderWith, moduleOf, root, source } from '../helpers/lab.ts';

const proveSource = (text, settings) => prove(moduleOf(text), { maxStates: 2000, ...settings });
const NODE = "const Node = struct('Node', { key: 'int', next: 'pointer' });";
const withOperations = (operations, settings = '', hooks = '') =>
  source(`return { operations: { ${operations} }, ${hooks} };`, settings, NODE);
const SWAP = '*a() { const old = yield exchange(x, yield alloc(Node)); if (old) yield free(old); },';

/** The violation, once its saved counterexample has replayed step for step. */
async function refuted(text, settings) {
  const [module, out] = [moduleOf(text), join(folderWith(), 'found.json')];
  const result = await prove(module, { maxStates: 2000, ...settings, out });
  const again = await replay(out, { container: module });
  expect([again.violation?.message, again.divergence]).toEqual([result.violation.message, undefined]);
  return result;
}

test('a container that allocates for ever has a finite graph once addresses are renamed', async () => {
  const leaky = withOperations('*a() { yield store(x, yield alloc(Node)); }', 'checkLeaks: false,');
  expect(await proveSource(leaky)).toMatchObject({
    verdict: 'pass',
    exhaustive: true,
    notRenamed: undefined,
    covered: [{ calls: 'any' }],
  });
});

test('a fault that takes many calls is found, with no more calls than it needs', async () => {
  const { counterexample } = await refuted(withOperations('*a() { assert((yield fetchAdd(x, 1)) < 19); }'));
  expect(counterexample.history.filter(({ op }) => op === 'a')).toHaveLength(20);
});

test('the invariant is checked whenever all threads are idle, and only then', async () => {
  const invariant = '*invariant() { assert((yield load(x)) === 0); }';
  const inside = withOperations('*a() { yield fetchAdd(x, 1); yield fetchSub(x, 1); }', '', invariant);
  expect((await proveSource(inside)).verdict).toBe('pass');
  const between = withOperations('*a() { yield fetchXor(x, 1); }', '', invariant);
  expect((await refuted(between)).violation.kind).toBe('invariant');
});

test('a block that becomes unreachable is a leak at once', async () => {
  const { violation, stats } = await refuted(
    withOperations('*a() { yield store(x, yield alloc(Node)); yield store(y, 1); }'),
  );
  expect([violation.kind, stats.states < 20]).toEqual(['leak', true]);
});

test('a loop that allocates is still a cycle', async () => {
  const text = withOperations(
    '*a() { while (!(yield load(x))) yield store(y, yield alloc(Node)); }',
    'checkLeaks: false,',
  );
  expect((await refuted(text)).violation.kind).toBe('livelock');
});

test('a race with the first step of a call is seen', async () => {
  expect(
    (await refuted(withOperations('*a() { yield write(x, 1); }, *b() { yield load(x); }'), { only: ['a'] })).violation
      .kind,
  ).toBe('data-race');
});

describe('wait-freedom', () => {
  const calls = `*a() { yield fetchXor(x, 1); }, *b() { while ((yield load(x)) !== (yield load(x))); }`;

  test('is decided for each operation', async () => {
    expect(await proveSource(withOperations(calls, "progress: 'lock-free',"))).toMatchObject({
      verdict: 'pass',
      waitFree: ['a'],
    });
  });

  test.each([
    ['wait-free', {}, /b\(\) is declared wait-free, but it can go on for ever .* while T\d repeats a\(\)/],
    ['lock-free', { waitFree: ['b'] }, /b\(\) is not wait-free: it can go on for ever/],
  ])('of a call declared %s is refuted by a cycle', async (progress, settings, message) => {
    const { violation, counterexample } = await refuted(withOperations(calls, `progress: '${progress}',`), settings);
    expect(violation).toMatchObject({ kind: 'progress', message: expect.stringMatching(message) });
    expect(counterexample.cycleStart).toBeTypeOf('number');
  });

  test('is refuted by a run with no call or thread to spare', async () => {
    const text = withOperations(
      `${calls.replace('*b() {', '*b() { if (!(yield load(y))) return;')}, *c() { yield store(y, 1); }, *d() { yield load(x); }`,
      "progress: 'lock-free',",
    );
    const { counterexample } = await refuted(text, { threads: 3, only: ['a', 'b', 'c', 'd'], waitFree: ['b'] });
    const { setup, threads } = counterexample.scenario;
    expect([setup, threads.toSorted()]).toEqual(['c()', ['a(); a()', 'b()']]);
  });

  test('is not vouched for by a replay that no longer fits', async () => {
    const { violation } = await refuted(withOperations(calls, "progress: 'wait-free',"));
    const changed = withOperations(calls.replace('*b() {', '*b() { yield load(y);'), "progress: 'wait-free',");
    expect((await replay(violation.file, { container: moduleOf(changed) })).verdict).toBe('inconclusive');
  });
});

describe('a graph with no end is never a pass', () => {
  test.each([
    ['*a() { yield fetchAdd(x, 1); }', 'the value of x'],
    [
      '*a() { const node = yield alloc(Node); yield store(Node.next(node), yield exchange(x, node)); }',
      'the number of Node blocks',
    ],
  ])('%s', async (operation, what) => {
    const result = await proveSource(withOperations(operation), { threads: 1, maxStates: 200 });
    expect(result).toMatchObject({
      verdict: 'inconclusive',
      exhaustive: false,
      grows: [expect.stringContaining(what)],
    });
    expect(result.covered[0].calls).toBeGreaterThan(20);
  });
});

test.each([
  ['orders', 'const [p, q] = [yield load(x), yield alloc(Node)]; const r = p < q ? 1 : 0; yield free(q); return r;'],
  ['hashes', 'return ((yield load(x)) >> 3) & 1;'],
  ['hashes rarely', 'const p = yield load(x); return p && Math.imul(p, 0x9e3779b1) >>> 28 === 5 ? 1 : 0;'],
  ['packs', 'yield store(y, (yield load(x)) >> 2);'],
  ['does arithmetic on', 'yield fetchXor(y, yield load(x));'],
  ['stores an integer that looks like', 'yield store(y, 65540);'],
])('code that %s an address gets no renaming', async (_, body) => {
  const { notRenamed } = await proveSource(withOperations(`${SWAP} *b() { ${body} }`), { threads: 1 });
  expect(notRenamed).toMatch(/subject\.ts:1: /);
});

describe('rules of use', () => {
  const ring = join(root, 'examples/ring-buffer.ts');

  test('roles are kept to', async () => {
    expect((await prove(ring, { keys: 1 })).violation).toBeUndefined();
  });

  test('pairs are kept to, and a thread between the two calls is not a deadlock', async () => {
    expect((await prove(join(root, 'examples/futex-mutex.ts'))).verdict).toBe('pass');
    await expect(prove(join(root, 'examples/futex-mutex.ts'), { only: ['acquire'] })).rejects.toThrow(
      '--only needs release',
    );
  });

  test('a counterexample closes its pairs', async () => {
    const text = withOperations(
      '*acquire() { while (yield load(x)); yield store(x, 1); }, *release() { yield store(x, 0); }',
      "spec: 'mutex',",
    );
    const { violation, counterexample } = await refuted(text);
    expect(violation.kind).toBe('not-linearizable');
    expect(counterexample.scenario.threads).toEqual(Array(2).fill('acquire(); release()'));
  });

  test('a violation that accepts() rules out is neither reported nor passed', async () => {
    const text = withOperations('*a() { yield write(x, 1); }', 'accepts: ({ threads }) => threads.length === 1,');
    expect(await proveSource(text)).toMatchObject({
      verdict: 'inconclusive',
      reason: expect.stringContaining('accepts()'),
    });
  });
});

test('items caps what a stack holds, exactly', async () => {
  const text = source(
    `const cells = lab.array('cells', 3);
     return { operations: {
       *push(value) { yield store(cells(yield fetchAdd(x, 1)), value); },
       *pop() { return (yield load(x)) === 0 ? null : yield exchange(cells((yield fetchSub(x, 1)) - 1), 0); },
     } };`,
    "spec: 'stack',",
  );
  expect((await proveSource(text, { threads: 1, items: 3 })).verdict).toBe('pass');
  expect((await proveSource(text, { threads: 1, items: 4 })).violation?.kind).toBe('exception');
});

describe('ordinary code', () => {
  const register = (write, kept = '') => `import { sharedObject } from 'linlab';
    export default sharedObject({
      spec: 'register',
      create: () => new Int32Array(new SharedArrayBuffer(4)),
      attach(cell) { let last = -1; return { read: () => Atomics.load(cell, 0), write(value) { ${write} ${kept} } }; },
    });`;

  test('is proved', async () => {
    expect((await proveSource(register('Atomics.store(cell, 0, value);'))).verdict).toBe('pass');
  });

  test('keeps its state between calls', async () => {
    const skipsRepeats = register('if (value !== last) Atomics.store(cell, 0, value);', 'last = value;');
    expect((await refuted(skipsRepeats)).violation.kind).toBe('not-linearizable');
  });

  test('has no end if that state grows', async () => {
    const { grows } = await proveSource(register('Atomics.store(cell, 0, value);', 'last++;'), {
      threads: 1,
      keys: 1,
      maxStates: 300,
    });
    expect(grows).toEqual(['the JavaScript state that a thread keeps between calls']);
  });
});

test.each([
  [{ threads: 0 }, '--threads must be'],
  [{ keys: 1.5 }, '--keys must be'],
  [{ only: ['e'] }, 'unknown operation "e"'],
  [{ only: [] }, 'at least one'],
  [{ items: 2 }, 'no operation of anything adds'],
  [{ waitFree: ['a'] }, 'declared blocking'],
  [{ thread: 2 }, 'Did you mean "threads"'],
])('%j is refused', async (settings, message) => {
  const error = await proveSource(withOperations(SWAP), settings).catch((thrown) => thrown);
  expect([error instanceof InputError, error.message]).toEqual([true, expect.stringContaining(message)]);
});

test('a spent budget is inconclusive', async () => {
  const result = await proveSource(withOperations(SWAP), { signal: AbortSignal.abort(), maxStates: 1 });
  expect(result).toMatchObject({ verdict: 'inconclusive', exhaustive: false });
});

describe('a specification that counts without end', () => {
  /** While b() runs, it counts the calls of a(). b() may give any number up to that count. */
  const counting = (body, forget) =>
    withOperations(
      `*a() { yield fetchXor(x, 1); }, *b() { ${body} }`,
      `spec: specification({ name: 'counting', initial: [-1, -1], operations: { a: [], b: [] }, ${forget}
        step(state, { op, thread, resume }) {
          if (op === 'a') return { state: state.map((count) => count + Number(count >= 0)) };
          if (!resume) return { state: state.with(thread, 0), resume: {} };
          return Array.from({ length: state[thread] + 1 }, (_, result) => ({ state: state.with(thread, -1), result }));
        } }),`,
    );
  const upTo = (most) => `forget: (state) => state.map((count) => Math.min(count, ${most})),`;
  const CHANGES = 'const [p, q, r] = [yield load(x), yield load(x), yield load(x)]; return (p ^ q) + (q ^ r)';

  test.each([
    ['pass', CHANGES, 2],
    ['pass', CHANGES, 1],
    ['violation', `${CHANGES} + (p ^ q) * (q ^ r)`, 1],
  ])('gives %s for %s, though it forgets counts above %i', async (verdict, body, most) => {
    expect((await proveSource(counting(body, upTo(most)))).verdict).toBe(verdict);
  });

  test("lets a set's weak calls be proved", async () => {
    const only = ['insert', 'erase', 'iterate', 'size', 'empty', 'clear'];
    expect((await prove('michael-list', { keys: 1, only, options: { reclaim: 'gc' } })).verdict).toBe('pass');
  });
});
