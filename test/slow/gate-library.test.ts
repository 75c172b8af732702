import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { gateTargets } from '../../src/gate/gate.ts';
import { inlineRunner } from '../../src/gate/jobs/local-runners.ts';
import { mergeShards } from '../../src/gate/merge.ts';
import { gate } from '../../src/index.ts';
import { ATOMIC, bitSet, counter, RACY } from '../gate/subjects.ts';
import { ANYTHING, folderWith, linlab, moduleOf, source } from '../helpers/lab.ts';

const SMOKE = { profile: 'smoke', jobs: 1 };
const gateSource = (text, settings = {}) => gate(moduleOf(text), { ...SMOKE, ...settings });
const statements = (result) => result.targets[0].stages.map(({ statement }) => statement);
const timeless = (result) => ({ ...result, stats: { ...result.stats, seconds: 0, resumed: 0 } });

describe('what a pass says', () => {
  test('it counts the scenarios that were proved, and claims nothing for the drawn ones', async () => {
    const result = await gateSource(bitSet());
    // 4 contents, and 21 unordered pairs of 6 calls.
    expect(statements(result)).toEqual([
      'all 84 scenarios of 2 threads × 1 call over 2 keys, from 4 initial contents, every interleaving',
      '10 random scenarios of 1 call against up to 3 over up to 3 keys, every interleaving',
      '30 random scenarios of up to 2 threads × 2 calls over up to 2 keys, every interleaving',
    ]);
    expect(result.targets[0].stages.map(({ isProved }) => isProved)).toEqual([true, false, false]);
    expect(result).toMatchObject({ verdict: 'pass', exhaustive: false, seed: 1, stats: { scenarios: 124 } });
    expect(statements(await gateSource(bitSet(), { symmetry: false }))[0]).toMatch(/^all 144 scenarios/);
  });

  test('a stage that ran out of states, or fell back on PCT, is not proved', async () => {
    const slow =
      'for (let i = 0; i < 150; i++) yield fetchAdd(y, 1); return ((yield fetchAnd(x, ~(1 << k))) >> k & 1) === 1;';
    const [first] = (await gateSource(bitSet(undefined, slow))).targets[0].stages;
    expect(first.isProved).toBe(false);
    expect(first.statement).toMatch(/^\d+ of the scenarios \(about \d+%\) of .* the other \d+ by PCT$/);
  });

  test('it lists by line the steps that never ran and the CASes that never failed', async () => {
    const { coverage } = await gateSource(
      counter(`
        if ((yield load(y)) === 7) yield store(y, 0);
        yield cas(y, 0, 0);
        for (;;) { const n = yield load(x); if (yield cas(x, n, n + 1)) return n; }`),
    );
    const lines = (places) => places.map(({ line }) => line);
    expect([lines(coverage[0].neverRan), lines(coverage[0].neverFailed), coverage[0].files[0].steps]).toEqual([
      [2],
      [3],
      5,
    ]);
  });

  test('rules of use that refuse everything give no pass', async () => {
    const result = await gateSource(counter(ATOMIC, 'accepts: () => false,'));
    expect(result).toMatchObject({ verdict: 'inconclusive', reason: expect.stringMatching(/refused every scenario/) });
  });

  test('rules of use that forbid the closing calls are mentioned', async () => {
    const result = await gateSource(bitSet("spec: 'set', accepts: ({ after }) => after.length === 0,"));
    expect(result.targets[0].notes.join()).toMatch(/part of the final state went unseen/);
  });

  test('a call with no end of states is inconclusive, not sampled', async () => {
    const result = await gateSource(
      counter(
        'for (let n = 0; yield exchange(y, 1); ) n++; const n = yield fetchAdd(x, 1); yield store(y, 0); return n;',
      ),
    );
    expect([result.verdict, result.targets[0].stages[0].sampled]).toEqual(['inconclusive', 0]);
  });
});

describe('what is found', () => {
  test('damage that only the closing calls show', async () => {
    const erase = 'const old = yield load(x); if (!(old >> k & 1)) return false; return (yield exchange(x, 0)) !== 0;';
    const { violation, targets } = await gateSource(
      bitSet(
        "spec: 'set', accepts: ({ threads }) => threads.flat().every((call) => call.op === 'erase' && call.args[0] === 1),",
        erase,
      ),
    );
    expect(violation).toMatchObject({ kind: 'not-linearizable', message: expect.stringMatching(/contains\(2\)/) });
    expect(targets[0].stages.some(({ isProved }) => isProved)).toBe(false);
  });

  test.each([
    ['0', /^all 21 scenarios .* 7 initial/],
    ['lab.thread', /^all 28 scenarios .* 7 initial/],
  ])('threads are swapped unless a call asks for their number: b() stores %s', async (value, statement) => {
    // A specification of its own would turn symmetry off from the start, since the text has the word "thread".
    const text = source(`return { operations: { *a() { yield load(y); }, *b() { yield store(y, ${value}); } } };`);
    const result = await gateSource(text.replace(`spec: ${ANYTHING},`, ''));
    expect(statements(result)[0]).toMatch(statement);
  });

  test('threads are not swapped for a specification that asks which one calls', async () => {
    const spec = `spec: specification({ name: 'own', initial: 0, operations: { a: [], b: [] }, step: (state, { thread }) => ({ state, result: thread < 9 }) }),`;
    const result = await gateSource(
      source('return { operations: { *a() { return true; }, *b() { return true; } } };', spec),
    );
    expect(statements(result)[0]).toMatch(/^all 4 scenarios/);
  });

  const slot = (wake) =>
    source(
      `return { operations: {
        *put(v) { for (;;) { const old = yield load(x); if (old) yield wait(x, old); else if (yield cas(x, 0, v)) break; } ${wake} },
        *take() { for (;;) { const v = yield exchange(x, 0); if (v) { yield notify(x); return v; } yield wait(x, 0); } },
      } };`,
      `spec: specification({ name: 'slot', initial: null, operations: { put: ['value'], take: [] },
        step: (state, { op, args }) => (op === 'put') !== (state === null) ? [] : op === 'put' ? { state: args[0] } : { state: null, result: state } }),`,
    );
  test("a user's blocking specification needs no hints: waiting by the rules passes, and a lost wake-up does not", async () => {
    expect((await gateSource(slot('yield notify(x);'))).verdict).toBe('pass');
    expect((await gateSource(slot(''))).violation?.kind).toBe('deadlock');
  });

  test('a saved hang passes once it is fixed, though its scenario still blocks by the rules', async () => {
    const cwd = folderWith({ 'slot.ts': slot('') });
    const { counterexample } = (await gate(join(cwd, 'slot.ts'), SMOKE)).targets[0];
    const threads = ['take(); take()', 'put(1)'];
    const saved = { ...counterexample, container: './slot.ts', scenario: { setup: '', threads, after: '' } };
    writeFileSync(join(cwd, 'hang.json'), JSON.stringify(saved));
    expect(linlab(['gate', 'hang.json', '--json'], { cwd }).json().violation.kind).toBe('deadlock');
    writeFileSync(join(cwd, 'slot.ts'), slot('yield notify(x);'));
    expect(linlab(['gate', 'hang.json'], { cwd }).status).toBe(0);
  });

  test('a specification that changes its state in place is bad input', async () => {
    const spec = `spec: specification({ name: 'own', initial: null, operations: { a: [] },
      step(state) { const next = state ?? []; next.push(1); return { state: next }; } }),`;
    await expect(gateSource(source('return { operations: { *a() {} } };', spec))).rejects.toThrow(
      /changed its state in place/,
    );
  });

  test('a specification may allow several outcomes', async () => {
    const returning = (value) =>
      gateSource(source(`return { operations: { *a() { return (yield choose(2)) * ${value}; } } };`));
    expect([(await returning(3)).verdict, (await returning(4)).violation?.kind]).toEqual(['pass', 'not-linearizable']);
  });

  test('a leak in destroy, though observing a stack empties it', async () => {
    const text = readFileSync('examples/locked-stack.ts', 'utf8');
    const leaky = text.replace(/\*destroy\(\) \{[^}]*\}/, '*destroy() {}');
    expect((await gateSource(leaky)).violation?.kind).toBe('leak');
  });

  test('a hint gives arguments that are not numbers', async () => {
    const spec = `spec: specification({ name: 'lengths', initial: 0, operations: { measure: ['any'] }, gate: { values: ['', 'abc'] },
      step: (state, { args }) => ({ state, result: args[0].length }) }),`;
    const { violation } = await gateSource(
      source('return { operations: { *measure(text) { return text.length % 3; } } };', spec),
    );
    expect(violation.message).toMatch(/measure\("abc"\)/);
  });

  test('hints choose the keys and the closing calls', async () => {
    const hinted = (hints) => gateSource(bitSet(`spec: specification({ ...builtInSpec('set'), gate: { ${hints} } }),`));
    // The shift takes 33 for 1.
    expect((await hinted('keys: [1, 33]')).violation?.kind).toBe('not-linearizable');
    expect((await hinted('interchangeableKeys: true')).targets[0].stages[0].scenarios).toBeLessThan(84);
    await expect(hinted("observe: () => 'look()'")).rejects.toThrow(/unknown call "look"/);
  });
});

describe('the matrix', () => {
  const options = "options: { mode: ['atomic', 'racy', 'none'], size: [1, 2] },";
  const module = moduleOf(
    counter(`if (lab.options.mode === 'atomic' || lab.options.size === 1) { ${ATOMIC} } ${RACY}`, options).replace(
      'return { operations',
      "if (lab.options.mode === 'none') throw new Error('mode=none is not ready'); return { operations",
    ),
  );
  const verdicts = ({ targets }) => targets.map(({ options, verdict }) => `${options.mode} ${options.size} ${verdict}`);

  test('runs every combination, and lists those that the container rules out', async () => {
    const result = await gate(module, { ...SMOKE, matrix: true });
    expect(verdicts(result)).toEqual(['atomic 1 pass', 'atomic 2 pass', 'racy 1 pass', 'racy 2 violation']);
    expect(result.skipped.map(({ options }) => options.mode)).toEqual(['none', 'none']);
  });

  test('keeps to the options that are set, or named', async () => {
    expect(verdicts(await gate(module, { ...SMOKE, matrix: true, options: { size: 1 } }))).toEqual([
      'atomic 1 pass',
      'racy 1 pass',
    ]);
    expect(verdicts(await gate(module, { ...SMOKE, vary: ['size'] }))).toEqual(['atomic 1 pass', 'atomic 2 pass']);
    await expect(gate(module, { ...SMOKE, vary: ['sise'] })).rejects.toThrow(/Did you mean "size"/);
    await expect(gate(module, { ...SMOKE, matrix: true, options: { mode: 'none' } })).rejects.toThrow(/not ready/);
  });
});

test('shards add up to the whole campaign, though none proves it alone', async () => {
  const module = moduleOf(
    bitSet(
      undefined,
      'yield cas(y, 0, 0); if (k > 9) yield load(y); return ((yield fetchAnd(x, ~(1 << k))) >> k & 1) === 1;',
    ),
  );
  const whole = await gate(module, SMOKE);
  const shards = [];
  for (const index of [2, 1, 4, 3])
    shards.push({ file: `${index}`, result: await gate(module, { ...SMOKE, shard: { index, count: 4 } }) });
  expect(timeless(mergeShards(shards))).toEqual(timeless(whole));
  expect(shards[0].result.targets[0].stages.some(({ isProved }) => isProved)).toBe(false);
});

test('an interrupted campaign resumes without redoing what was finished, unless the source or seed has changed', async () => {
  const module = moduleOf(bitSet());
  const checkpoint = join(folderWith(), 'progress.json');
  let ran = 0;
  const counted = async (settings) => {
    const runner = inlineRunner();
    const run = (job, signal) => {
      ran++;
      return runner.run(job, signal);
    };
    ran = 0;
    return (
      await gateTargets(
        [module],
        { ...SMOKE, checkpoint, ...settings },
        { openRunner: async () => ({ ...runner, run }) },
      )
    ).result;
  };
  const controller = new AbortController();
  const first = await counted({ signal: controller.signal, onProgress: () => controller.abort() });
  expect([first.verdict, first.reason, first.checkpoint, ran]).toEqual(['inconclusive', 'interrupted', checkpoint, 1]);
  const second = await counted({ maxMemory: 100_000 });
  expect([second.stats.resumed, ran]).toEqual([84, 2]);
  expect(timeless(second)).toEqual(timeless(await gate(module, SMOKE)));
  expect((await counted({ seed: 2 })).stats.resumed).toBe(0);
  writeFileSync(module, bitSet(undefined, 'return true;'));
  expect((await counted({})).verdict).toBe('violation');
});

test('a change in a file that leaves no code of its own also voids the checkpoint', async () => {
  const cwd = folderWith({
    'subject.ts': `import { STEP } from './step.ts'; ${counter('return yield fetchAdd(x, STEP.size);')}`,
    'step.ts': 'export enum STEP { size = 1 }',
  });
  const run = () => gate(join(cwd, 'subject.ts'), { ...SMOKE, checkpoint: join(cwd, 'progress.json') });
  expect((await run()).verdict).toBe('pass');
  writeFileSync(join(cwd, 'step.ts'), 'export enum STEP { size = 2 }');
  expect((await run()).verdict).toBe('violation');
});

test('a job is refused if the source has changed since it was made', async () => {
  const module = moduleOf(counter(ATOMIC));
  const openRunner = async () => {
    writeFileSync(module, counter(RACY));
    return inlineRunner();
  };
  await expect(gateTargets([module], SMOKE, { openRunner })).rejects.toThrow(
    /differs from the one that the gate started with/,
  );
});

test('mutants of each kind are caught, and the harmless and unreached ones are reported', async () => {
  const text = source(
    `function* lock() { while (!(yield cas(y, 0, 1))); }
    function* unused() { yield cas(x, 0, 0); }
    return { operations: { *increment() {
      yield* lock();
      const n = yield read(x);
      yield write(x, n + 1);
      yield store(y, 0);
      for (;;) { if ((yield load(y)) === 5) continue; if (n > 99) yield* unused(); return n; }
    } } };`,
    "spec: 'counter',",
  );
  const { verdict, mutants } = await gateSource(text, { mutate: true });
  expect(verdict).toBe('pass');
  expect(mutants.map(({ line, mistake, outcome }) => `${line} ${mistake}: ${outcome}`).sort()).toEqual([
    '1 CAS to store: caught',
    '2 CAS to store: unreached',
    '4 drop a guard: caught',
    '4 swap with the next step: caught',
    '6 swap with the next step: caught',
    '8 drop a validation: survived',
  ]);
});
