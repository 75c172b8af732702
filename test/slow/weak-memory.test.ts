import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openTarget, resolveContainer } from '../../src/explore/target.ts';
import { gate } from '../../src/index.ts';
import { Models } from '../../src/machine/models.ts';
import { search } from '../../src/scheduler/search.ts';
import { parseScenario } from '../../src/spec/calls.ts';
import { followPage } from '../helpers/doc-commands.ts';
import { folderWith, linlab, moduleOf, source } from '../helpers/lab.ts';
import { litmusModels, randomLitmus, underLab, WORDS } from '../helpers/litmus.ts';
import { underAxioms } from '../helpers/rc11-axioms.ts';
import { compareInLockstep } from '../helpers/weak-lockstep.ts';
import { compareWeakSearches } from '../helpers/weak-programs.ts';

const FIRST = Number(process.env.LITMUS_FROM ?? 1000);
const PROGRAMS = Number(process.env.LITMUS_PROGRAMS ?? 2000);

test('docs/weak-memory.md does what it says', () => {
  followPage('docs/weak-memory.md');
});

test("random litmus programs have just the outcomes and races that RC11's axioms allow", async () => {
  let models = await litmusModels();
  let races = 0;
  for (let seed = FIRST; seed < FIRST + PROGRAMS; seed++) {
    if (seed % 500 === 499) models = await litmusModels();
    const threads = randomLitmus(seed);
    const expected = underAxioms(threads, WORDS);
    const label = `seed ${seed}: ${JSON.stringify(threads)}`;
    expect(await underLab(models, threads), label).toEqual(expected);
    if (seed % 9 === 0) expect(await underLab(models, threads, { reduction: false }), label).toEqual(expected);
    if (expected === 'data-race') races++;
  }
  expect(races).toBeGreaterThan(PROGRAMS / 50);
  expect(races).toBeLessThan(PROGRAMS / 4);
}, 900_000);

test('the reduced search of weak memory finds what the plain one does', async () => {
  const first = Number(process.env.WEAK_FROM ?? 0);
  const found = new Set();
  for (let seed = first; seed < first + Number(process.env.WEAK_PROGRAMS ?? 100); seed++)
    found.add(await compareWeakSearches(seed, seed % 50 === 0 ? { jobs: 2, helpAfter: 0 } : {}));
  expect([...found]).toEqual(
    expect.arrayContaining(['pass', 'data-race', 'livelock', 'progress', 'deadlock', 'not-linearizable']),
  );
}, 900_000);

test('the reduced, the plain and a hoarding machine offer the same choices at every step', async () => {
  const first = Number(process.env.LOCKSTEP_FROM ?? 10);
  const runs = [];
  for (let seed = first; seed < first + Number(process.env.LOCKSTEP_PROGRAMS ?? 40); seed++)
    runs.push(await compareInLockstep(seed));
  expect(runs.filter(({ stale, reused }) => stale > 0 && reused > 0).length).toBeGreaterThan(runs.length / 8);
}, 900_000);

/** Its one weak order runs only if b() sees 1, 2 and 3 in turn. Then it races. */
const LATE = source(`return { operations: {
  *a() { for (let i = 1; i <= 4; i++) yield store(x, i); yield write(y, 1); yield store(x, 9); },
  *b() { for (let i = 1; i <= 3; i++) if ((yield load(x)) !== i) return;
    if ((yield load(x, 'relaxed')) === 9) yield read(y); } } };`);

test.each([
  { jobs: 2, helpAfter: 0 },
  { jobs: 1, kernelAfter: 0 },
])('a late order is honoured with %j', async (settings) => {
  const models = new Models(await openTarget(resolveContainer(moduleOf(LATE))));
  const { witness } = await search(models, parseScenario({ threads: ['a()', 'b()'] }), settings);
  expect(witness).toMatchObject({ kind: 'data-race', memory: 'rc11' });
});

test('the gate honours a late order in any worker, and a checkpoint does not mix the two models', async () => {
  const settings = { profile: 'smoke', jobs: 2, checkpoint: `${folderWith()}/gate.checkpoint.json` };
  const container = moduleOf(
    LATE.replace('yield write(y, 1);', 'if (lab.thread === 0) yield write(y, 1);')
      .replace("(yield load(x, 'relaxed'))", "lab.thread === 1 && (yield load(x, 'relaxed'))")
      .replace('*a() {', '*a() { if (lab.thread !== 0 || (yield load(x)) !== 0) return;'),
  );
  expect((await gate(container, { ...settings, memory: 'sc' })).targets[0]).toMatchObject({
    verdict: 'pass',
    ordersIgnored: true,
  });
  for (let run = 0; run < 2; run++)
    expect((await gate(container, settings)).targets[0].counterexample).toMatchObject({
      memory: 'rc11',
      failsUnderSc: false,
    });
});

test('a counterexample can be followed in step, and on a page', () => {
  const cwd = folderWith({ 'late.ts': LATE });
  const found = linlab(
    ['explore', './late.ts', '-t', 'a()', '-t', 'b()', '--out', 'found.json', '--html', 'page.html'],
    { cwd },
  );
  expect(found.stdout).toContain('VIOLATION: data-race');
  expect(readFileSync(`${cwd}/page.html`, 'utf8')).toContain('"stillVisible":[{"word":"x"');
  const followed = linlab(['step', 'found.json'], { cwd, input: 'next 5; save part.json; next all\n' });
  expect(followed.stdout).toContain('VIOLATION: data-race');
  expect(linlab(['step', 'part.json'], { cwd, input: 'check\n' }).stdout).toContain('still reachable: data-race');
  const fresh = linlab(['step', './late.ts', '-t', 'a()', '-t', 'b()'], { cwd, input: '0; check; next all\n' });
  expect(fresh.stdout).toContain('VIOLATION: data-race');
});
