import { expect, test } from 'vitest';
import { confirm } from '../../src/counterexample/rerun.ts';
import { compileTarget, resolveContainer } from '../../src/explore/target.ts';
import { bugs } from '../../src/gallery/index.ts';
import { mutantsOf, mutated } from '../../src/gate/mutation/mutants.ts';
import { instrument } from '../../src/loader/generators/instrument.ts';
import { subjectOf } from '../../src/loader/subject.ts';
import { Models } from '../../src/machine/models.ts';
import { search } from '../../src/scheduler/search.ts';
import { parseScenario } from '../../src/spec/calls.ts';

const PLAIN = { reduction: false, jobs: 1 };
const CLEVER = [
  { jobs: 1, kernelAfter: Infinity },
  { jobs: 1, kernelAfter: 0 },
  { jobs: 1, helpAfter: 0 },
  { jobs: 2, helpAfter: 0 },
];

/** Gives the verdict on which every search agreed, or nothing if the plain one could not reach any. */
async function agreedVerdict(models, scenario, label) {
  const plain = await search(models, scenario, { ...PLAIN, maxStates: 4_000_000, runs: 1 });
  if (plain.verdict === 'inconclusive') return undefined;
  for (const settings of CLEVER) {
    const found = await search(models, scenario, settings);
    expect(found.verdict, `${label} ${JSON.stringify(settings)}`).toBe(plain.verdict);
    if (found.witness) expect(confirm(models, scenario, found.witness).violation.kind, label).toBe(found.witness.kind);
  }
  if (plain.verdict === 'pass') {
    const outcomes = async (settings) =>
      (await search(models, scenario, { ...settings, outcomes: true })).outcomes.map(
        ({ schedule: _, ...results }) => results,
      );
    expect(await outcomes({}), label).toEqual(await outcomes(PLAIN));
  }
  return plain.verdict;
}

test.each(bugs)('every search agrees on bugs/$name and on its correct container', async (bug) => {
  const verdictOf = async (name) => {
    const models = new Models(subjectOf(await compileTarget(resolveContainer(name)), bug.options));
    return agreedVerdict(models, parseScenario(bug.scenario), name);
  };
  expect(await verdictOf(`bugs/${bug.name}`)).toBe('violation');
  // That scenario is a misuse, which the container turns from a hang into an error.
  expect(await verdictOf(bug.container)).toBe(bug.name === 'rcu-erase-inside-section' ? 'violation' : 'pass');
});

test.each(['michael-list', 'lazy-list'])('every search agrees on the mutants of %s', async (name) => {
  const { bundle } = await compileTarget(resolveContainer(name));
  const scenario = parseScenario({
    setup: 'insert(1); insert(3)',
    threads: ['erase(1); insert(2)', 'erase(3)'],
    after: 'contains(2); contains(3)',
  });
  const verdicts = [];
  for (const mutant of mutantsOf(bundle)) {
    const models = new Models(subjectOf(instrument(mutated(bundle, mutant))));
    const verdict = agreedVerdict(models, scenario, `${mutant.file}:${mutant.line}`);
    // A mutant may loop without a step, which is refused and has no verdict.
    verdicts.push(await verdict.catch((error) => (error.name === 'InputError' ? undefined : Promise.reject(error))));
  }
  expect(verdicts).toEqual(expect.arrayContaining(['pass', 'violation']));
  expect(verdicts.filter((verdict) => verdict === undefined).length).toBeLessThan(verdicts.length / 10);
});
