import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { proveTarget } from '../../src/explore/prove.ts';
import { compileTarget, resolveContainer } from '../../src/explore/target.ts';
import { bugs } from '../../src/gallery/index.ts';
import { mutantsOf, mutated } from '../../src/gate/mutation/mutants.ts';
import { Composer } from '../../src/gate/scenarios/composer.ts';
import { Enumeration } from '../../src/gate/scenarios/enumeration.ts';
import { gate, InputError, prove, replay } from '../../src/index.ts';
import { instrument } from '../../src/loader/generators/instrument.ts';
import { subjectOf } from '../../src/loader/subject.ts';
import { Models } from '../../src/machine/models.ts';
import { Prover } from '../../src/scheduler/proof/prover.ts';
import { search } from '../../src/scheduler/search.ts';
import { allCalls, parseScenario } from '../../src/spec/calls.ts';
import { Budget } from '../../src/support/budget.ts';
import { compareMany } from '../helpers/comparisons.ts';
import { followPage } from '../helpers/doc-commands.ts';
import { folderWith, linlab, moduleOf, source } from '../helpers/lab.ts';

const CORE = ['insert', 'erase', 'contains'];
/** It takes four keys. */
const TOO_LARGE = ['iterable-second-walk-overtaken'];
const NO_COLLECTOR = ['rcu-erase-inside-section', 'deque-pop-no-fence'];

test.each(bugs.filter(({ name }) => !TOO_LARGE.includes(name)))(
  'prove finds bugs/$name with two threads and two keys',
  async ({ name, kind, scenario }) => {
    const only = [...new Set(allCalls(parseScenario(scenario)).map(({ op }) => op))];
    const out = join(folderWith(), 'bug.json');
    // A collector takes a tenth of the states, and only mistakes in reclamation need anything else.
    const options =
      kind === 'use-after-free' || kind === 'leak' || NO_COLLECTOR.includes(name) ? {} : { reclaim: 'gc' };
    const { violation, counterexample } = await prove(`bugs/${name}`, { only, options, out });
    // With two keys, a key that is out of order is a key that is there twice.
    expect(kind === 'invariant' ? [kind, 'not-linearizable'] : [kind]).toContain(violation?.kind);
    expect(allCalls(parseScenario(counterexample.scenario)).length).toBeLessThanOrEqual(7);
    expect((await replay(out)).divergence).toBeUndefined();
  },
);

test.each([
  ['proved-pointers', ['pass', 'leak', 'not renamed']],
  ['proved-memory', ['pass', 'data-race', 'livelock']],
  ['proved-system', ['pass', 'livelock', 'not renamed']],
])('the random programs of %s agree with plain searches', async (family, verdicts) => {
  expect(await compareMany(family, 40, 2)).toEqual(expect.arrayContaining(verdicts));
});

test("a proof agrees with the gate's enumeration on each mutant of Michael's list", async () => {
  const { bundle } = await compileTarget(resolveContainer('michael-list'));
  const family = { kind: 'enumerated', threads: [1, 1], operations: CORE, keys: 2, erases: 1, onlyChanges: false };
  const calls = CORE.flatMap((op) => [1, 2].map((key) => ({ op, args: [key] })));
  const verdicts = new Set();
  for (const mutant of mutantsOf(bundle).filter(({ file }) => file.endsWith('structures/michael-list.ts'))) {
    try {
      const models = new Models(subjectOf(instrument(mutated(bundle, mutant)), { reclaim: 'gc' }));
      const settings = { budget: new Budget(), maxStates: 4000, allowance: 100, waitFree: [] };
      const proof = await new Prover(models, 2).prove({ threads: 2, calls, setup: [], after: [] }, settings);
      const started = proof.run?.path.filter((taken) => taken.started).length;
      const vouched = proof.verdict === 'pass' ? Infinity : (proof.calls ?? started - 1);
      const enumeration = new Enumeration(new Composer(models), {
        ...family,
        isLeftFull: false,
        swapsThreads: true,
        renamesKeys: false,
      });
      for (let index = 0; index < enumeration.size; index++) {
        const scenario = { ...enumeration.at(index).scenario, after: [] };
        if (!scenario.threads || allCalls(scenario).length > vouched) continue;
        const found = await search(models, scenario, { jobs: 1, maxStates: 5000 });
        expect(found.verdict, `${mutant.mistake} at line ${mutant.line}`).not.toBe('violation');
      }
      verdicts.add(proof.verdict);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  expect([...verdicts]).toEqual(expect.arrayContaining(['violation', 'inconclusive']));
});

test.each(['hp', 'dhp', 'ptb'])('%s keeps garbage bounded, so the graph is finite', async (reclaim) => {
  const { verdict } = await prove('michael-list', { keys: 1, only: ['insert', 'erase'], options: { reclaim } });
  expect(verdict).toBe('pass');
});

test('without that, the proof says that it grows', async () => {
  const target = resolveContainer('michael-list');
  const file = target.entry.replace('michael-list.ts', 'keyed/keyed-container.ts');
  const edits = [{ file, find: 'boundsGarbage: true', replace: 'boundsGarbage: false' }];
  const { result } = await proveTarget(
    { ...target, edits },
    { keys: 1, only: ['insert', 'erase'], maxStates: 150_000 },
  );
  expect(result.grows.join()).toContain('the number of Node blocks');
});

test('growth that takes more calls than the search can reach is named too', async () => {
  const settings = { keys: 1, only: ['insert', 'erase'], options: { reclaim: 'rcu-buffered' }, maxStates: 30_000 };
  expect((await prove('michael-list', settings)).grows).toEqual([expect.stringContaining('the number of Node blocks')]);
});

const flipper = (progress) =>
  moduleOf(
    source(
      'return { operations: { *a() { yield fetchXor(x, 1); }, *b() { while ((yield load(x)) !== (yield load(x))); } } };',
      `progress: '${progress}',`,
    ),
  );

test('the gate proves first, skips what that covers, and finds starvation', async () => {
  const { verdict, targets } = await gate(flipper('lock-free'), { jobs: 1 });
  const { stages } = targets[0];
  expect(verdict).toBe('pass');
  expect(stages.filter(({ kind }) => kind === 'proof').map(({ statement }) => statement)).toEqual([
    'any number of calls: 2 threads, 1 key, with a',
    'any number of calls: 2 threads, 1 key, with a and b',
  ]);
  expect(stages[0]).toMatchObject({ covered: stages[0].scenarios, states: 0, isProved: true });
  expect(stages.find(({ shape }) => shape.startsWith('3 threads')).covered).toBeUndefined();
  expect((await gate(flipper('wait-free'), { jobs: 1 })).violation?.kind).toBe('progress');
});

test.each([
  ['lock-free', [], 0, 'system-out'],
  ['wait-free', [], 1, '<failure'],
  ['lock-free', ['--max-states', '2'], 3, '<error'],
])('the command, on a %s container with %j, exits %i and writes its reports', (progress, flags, status, element) => {
  const run = linlab([
    'prove',
    flipper(progress),
    '--json',
    '--junit',
    'j.xml',
    '--html',
    'p.html',
    '--out',
    'c.json',
    ...flags,
  ]);
  expect([run.status, run.json().exhaustive]).toEqual([status, status === 0]);
  expect(readFileSync(join(run.cwd, 'j.xml'), 'utf8')).toContain(element);
  expect(readFileSync(join(run.cwd, 'p.html'), 'utf8')).toContain(run.json().verdict);
});

test('the commands of docs/proving.md work', () => {
  followPage('docs/proving.md', { rewrite: (line) => line.replace('npx linlab', 'node_modules/.bin/linlab') });
});
