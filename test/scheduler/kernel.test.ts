import { describe, expect, test } from 'vitest';
import { explore } from '../../src/index.ts';
import { RETURNED, THROWN } from '../../src/machine/automaton.ts';
import { ALLOCATOR_GROUP, GROUPS, LOWEST_BLOCK } from '../../src/memory/heap.ts';
import { ADDRESS_MASK } from '../../src/memory/pointers.ts';
import { StepKind } from '../../src/memory/steps.ts';
import { instantiate, kernelMemory, kernelModule } from '../../src/scheduler/kernel/kernel.ts';
import { HEAP_BASE } from '../../src/scheduler/kernel/protocol.ts';
import { search } from '../../src/scheduler/search.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { compareMany } from '../helpers/comparisons.ts';
import { loadPrograms } from '../helpers/random-programs.ts';

test("the kernel is compiled with the interpreter's constants", () => {
  const kernel = instantiate(kernelModule(), kernelMemory(), () => {});
  const kinds = Object.entries(StepKind).map(([name, kind]) => [name.replace(/[A-Z]/, '_$&').toUpperCase(), kind]);
  const constants = { ...Object.fromEntries(kinds), RETURNED, THROWN, ADDRESS_MASK, GROUPS, ALLOCATOR_GROUP };
  for (const [name, value] of Object.entries(constants)) expect(kernel[name]?.value, name).toBe(value);
  expect(HEAP_BASE).toBe(LOWEST_BLOCK);
});

test.each(['overtaking', 'pointers', 'memory'])(
  'it has the verdicts and results of the plain search: %s',
  async (family) => {
    expect(await compareMany(`kernel-${family}`, 20, 1)).toContain('pass with several outcomes');
  },
);

describe('what the kernel does not cover goes to the interpreter', () => {
  const run = async (body, settings = {}) => {
    const code = `(lab) => { const x = lab.word('x'); return { operations: { *a() { ${body} } } }; }`;
    const [{ models }] = await loadPrograms([{ code }]);
    return search(models(), parseScenario({ threads: ['a()', 'a()'] }), { kernelAfter: 0, jobs: 1, ...settings });
  };
  const grow = 'const n = yield alloc(Node); yield store(Node.key(n), yield exchange(x, n));';

  test.each([
    ['yield wait(x, 0, 5);', /only the interpreter takes/],
    ['yield store(x, (yield alloc(Node)) >> 2);', /hashes or packs/],
    ['const n = yield alloc(Node); return n < (yield alloc(Node)) ? 1 : 0;', /orders, hashes or packs/],
    ['yield store(x, 65700);', /cannot be told from a pointer/],
    ['yield alloc(Tower, 100);', /block is too large/],
    [`if (lab.thread === 0) for (let i = 0; i < 70; i++) { ${grow} }`, /run is too large/],
    [
      'const held = []; for (let i = 0; i < 17; i++) held.push(yield alloc(Node)); yield free(held[0]);',
      /too many blocks/,
    ],
    ['if (lab.thread === 0) for (let i = 0; i < 500; i++) yield load(x);', /too long/],
  ])('%s', async (body, reason) => {
    const found = await run(body);
    expect(found.handOver.message).toMatch(reason);
    expect(found).toMatchObject({ verdict: 'pass', stats: expect.not.objectContaining({ usedKernel: true }) });
  });

  test.each([{ preemptions: 1 }, { outcomes: true }, { reduction: false }, { wanted: 'leak' }, { newSetting: 1 }])(
    '%j',
    async (settings) => {
      expect((await run(grow)).stats.usedKernel).toBe(true);
      expect((await run(grow, settings)).stats.usedKernel).toBeUndefined();
    },
  );

  test('a weak order, though it shows only late', async () => {
    const found = await run("if ((yield fetchAdd(x, 1)) === 1) yield load(x, 'relaxed');");
    expect(found.caveats).toBeDefined();
    expect(found.stats.usedKernel).toBeUndefined();
  });
});

describe('with helpers', () => {
  const scenario = {
    setup: 'insert(1); insert(2)',
    threads: ['erase(1); insert(3)', 'erase(2); contains(1)', 'insert(1); erase(3)'],
  };
  const run = (settings) => explore('bench/michael-list.ts', { ...scenario, ...settings });

  test('the search visits about the states that one worker does, in a table that grows', async () => {
    const [alone, shared] = [await run({ jobs: 1 }), await run({ jobs: 3 })];
    expect(shared).toMatchObject({ verdict: 'pass', exhaustive: true, stats: { usedKernel: true, jobs: 3 } });
    // Which histories are covered by stricter ones depends on the order.
    expect(shared.stats.states / alone.stats.states).toBeCloseTo(1, 0);
    expect(alone.stats.states).toBeGreaterThan(30_000);
    expect(alone.stats.tableBytes / alone.stats.states).toBeLessThan(17);
  });

  test.each([1, 2])('the limit on states holds with %i jobs', async (jobs) => {
    expect(await run({ jobs, maxStates: 200_001, threads: [...scenario.threads, 'contains(2)'] })).toMatchObject({
      verdict: 'inconclusive',
      reason: 'the limit of 200,001 states was reached',
      stats: { usedKernel: true },
    });
  });

  test('one that is lost is an error', async () => {
    process.once('worker', (worker) => worker.emit('error', new Error('lost')));
    await expect(run({ jobs: 2 })).rejects.toThrow('a search worker died: lost');
  });
});
