import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openTarget, resolveTarget } from '../../src/explore/target.ts';
import { Workbench } from '../../src/gate/jobs/job-run.ts';
import { combinationsOf, coverPairs } from '../../src/gate/scenarios/matrix.ts';
import { planScenarios } from '../../src/gate/scenarios/plan.ts';
import { PROFILES } from '../../src/gate/scenarios/profiles.ts';
import { gate } from '../../src/index.ts';
import { Models } from '../../src/machine/models.ts';
import { coverageLines } from '../../src/report/text/coverage.ts';
import { formatTarget } from '../../src/report/text/gate.ts';
import { PLAIN } from '../../src/report/text/style.ts';
import { product, range } from '../../src/support/combinations.ts';
import { ATOMIC, counter } from '../gate/subjects.ts';
import { moduleOf, root, source } from '../helpers/lab.ts';

const deque = join(root, 'test/gate/fixtures/deque.ts');
const SMOKE = { profile: 'smoke', jobs: 1 };

describe('stages under an accepts function', () => {
  test('are filled, and a resize of a ring that has wrapped is found', async () => {
    const { targets } = await gate(deque, SMOKE);
    expect(targets[0].stages.filter(({ kind }) => kind === 'drawn').map(({ scenarios }) => scenarios)).toEqual([
      10, 30,
    ]);
    const wrong = (capacity) => gate(deque, { options: { capacity, variant: 'copy-from-zero' }, jobs: 1 });
    expect((await wrong(4)).violation.kind).toBe('not-linearizable');
    expect((await wrong(16)).targets[0].foundAmong).toMatch(/up to 32 items that fill, wrap and grow/);
  });

  test('name the operations that it keeps out of the threads', async () => {
    const operations = 'return { operations: { *a() { yield load(x); }, *b() { yield write(y, 1); } } };';
    const notesWith = async (accepts) =>
      (await gate(moduleOf(source(operations, accepts)), SMOKE)).targets[0].notes.join();
    expect(await notesWith("accepts: ({ threads }) => threads.flat().every(({ op }) => op !== 'b'),")).toMatch(
      /^Never ran in a thread, .*: b\. .*accepts\(\)/,
    );
    expect(
      await notesWith("accepts: ({ threads }) => threads.slice(1).flat().every(({ op }) => op !== 'b'),"),
    ).not.toMatch(/Never ran/);
  });

  test('say so if they cannot be filled', async () => {
    const only =
      'accepts: ({ setup, threads }) => setup.length === 2 && threads.length === 2 && threads.flat().length === 2,';
    const text = formatTarget((await gate(moduleOf(counter(ATOMIC, only)), SMOKE)).targets[0], PLAIN);
    expect(text).toMatch(/Empty +the rules of use allowed no scenario of 2 threads × 2 calls/);
    expect(text).toMatch(
      /Empty +the rules of use allowed no scenario of 1 call against|were planned; the rules of use refused/,
    );
  });
});

describe('steps that never ran', () => {
  /** A stack under a lock. Its items from the 13th on go elsewhere, by `spill`. */
  const stack = (spill) =>
    source(
      `const cell = lab.array('cell', 200);
      function* lock() { while (yield exchange(y, 1)); }
      return { operations: {
        *push(value) {
          yield* lock();
          const size = yield load(x);
          if (size === 12) { ${spill} }
          yield store(cell(size), value); yield store(x, size + 1); yield store(y, 0);
        },
        *pop() {
          yield* lock();
          const size = yield load(x);
          const value = size > 0 ? yield load(cell(size - 1)) : null;
          yield store(x, Math.max(0, size - 1)); yield store(y, 0);
          return value;
        },
      } };`,
      "spec: 'stack',",
    );
  const RELOCKS = 'yield store(y, 0); yield* lock();';

  test('steer the gate to a race that only a larger content has', async () => {
    const { violation, targets } = await gate(moduleOf(stack(RELOCKS)), { jobs: 1 });
    const { shape } = targets[0].stages.find(({ kind }) => kind === 'steered');
    expect([violation.kind, targets[0].foundAmong]).toEqual(['not-linearizable', shape]);
    expect(targets[0].hint).toMatch(/gate\.items/);
  });

  test('steer it to a call that has to retry for each call of a long streak', async () => {
    const text = source(
      `return { operations: {
        *insert(k) { return ((yield fetchOr(x, 1 << k)) >> k & 1) === 0; },
        *erase(k) { return ((yield fetchAnd(x, ~(1 << k))) >> k & 1) === 1; },
        *contains(k) {
          for (let tries = 0, seen = yield load(x); tries < 7; tries++) {
            const again = yield load(x);
            if (again === seen) return (seen >> k & 1) === 1;
            seen = again;
          }
          return yield load(y);
        },
      } };`,
      "spec: 'set',",
    );
    const subject = await openTarget(await resolveTarget(moduleOf(text)));
    const { stages } = planScenarios(new Models(subject), { profile: PROFILES.quick, seed: 1, symmetry: true });
    const { failure } = await new Workbench(subject).run({
      work: stages.find(({ kind }) => kind === 'steered').works[0],
    });
    expect(failure.witness.kind).toBe('not-linearizable');
  });

  test('are shown by function with their source, apart from those that another option reaches', async () => {
    const text = counter(
      `if (lab.options.mode === 'counted') yield fetchAdd(y, 1);
      if (lab.options.height > 2) yield load(y);
      if ((yield load(y)) < 0) {
        yield store(y, 1);
        yield store(y, 2);
        yield store(y, 3);
      }
      ${ATOMIC}`,
      "options: { mode: ['plain', 'counted'], height: { default: 2, min: 1, max: 9 }, only: ['one'] },",
    );
    const [coverage] = (await gate(moduleOf(text), { jobs: 1 })).coverage;
    expect(
      coverageLines(coverage).map((line) =>
        line
          .trim()
          .replace(/\S*subject/, 'subject')
          .replace(/ +/g, ' '),
      ),
    ).toEqual([
      'Coverage of subject.ts: 2 of 7 steps ran.',
      'never ran subject.ts:4, in increment (3 steps)',
      '4 yield store(y, 1);',
      '5 yield store(y, 2);',
      'and line 6',
      'Not run with these options: mode=counted reaches 1 step in increment; height=3 reaches 1 step in increment.',
      'Not varied: mode and height. Try --vary NAME or --pairwise.',
    ]);
  });
});

describe('integer options', () => {
  const options = "options: { mode: ['a', 'b'], height: { default: 3, min: 1, max: 9 } },";
  const module = moduleOf(counter(`if (lab.options.height === 4) return -1; ${ATOMIC}`, options));
  const verdicts = ({ targets }) => targets.map(({ options, verdict }) => `${options.height} ${verdict}`);

  test('are varied at their least, their default and one more, but not by --matrix', async () => {
    const all = ['1 pass', '3 pass', '4 violation'];
    expect(verdicts(await gate(module, { ...SMOKE, vary: ['height'] }))).toEqual(all);
    expect(new Set(verdicts(await gate(module, { ...SMOKE, pairwise: true })))).toEqual(new Set(all));
    const matrix = await gate(module, { ...SMOKE, matrix: true });
    expect([verdicts(matrix), matrix.coverage[0].unvaried]).toEqual([['3 pass', '3 pass'], ['height']]);
  });

  test('meet in every pair, though there are too many combinations to list', () => {
    const declared = Object.fromEntries(range(10).map((index) => [`n${index}`, { default: 2, min: 1, max: 9 }]));
    const chosen = coverPairs(combinationsOf(declared, [], { pairwise: true }), () => true);
    const pairs = new Set(chosen.flatMap((row) => product([Object.entries(row), Object.entries(row)]).map(String)));
    expect([pairs.size, chosen.length < 25]).toEqual([30 * 27 + 30, true]);
  });
});
