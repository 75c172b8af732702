// Compares the explorer with a reference on one random program. A comparison throws if they differ. Otherwise it gives
// the verdicts that came up, or undefined if the program is too large for the reference.

import assert from 'node:assert/strict';
import { confirm } from '../../src/counterexample/rerun.ts';
import { search } from '../../src/scheduler/search.ts';
import { formatScenario } from '../../src/spec/calls.ts';
import { InputError } from '../../src/support/errors.ts';
import { mix } from '../../src/support/hash.ts';
import { kernelPointerProgram, withKernel } from './kernel-comparison.ts';
import { withKernelProof } from './kernel-proof-comparison.ts';
import { languageProgram, lastingProgram } from './language-programs.ts';
import { enumerate } from './naive-enumerator.ts';
import { overtakingProgram } from './overtaking-programs.ts';
import { pointerProgram } from './pointer-programs.ts';
import { withProof } from './proof-comparison.ts';
import { loadPrograms, memoryProgram } from './random-programs.ts';
import { retiringProgram } from './retiring-programs.ts';
import { systemProgram } from './system-programs.ts';

const MAX_RUNS = 1500;
const BATCH = 20;

const outcomesOf = ({ outcomes }) =>
  outcomes.map(({ setup, threads, after }) => JSON.stringify({ setup, threads, after })).sort();

async function withNaive(program) {
  const { definition, options, scenario, waitTimeouts, hidesBlocks } = program;
  const naive = enumerate(definition, options, scenario, MAX_RUNS, program);
  // The naive clocks see a race in accesses that lie far apart. Making them meet may take more than a bound allows.
  const hasRace = naive?.kinds.has('data-race');
  if (!naive || (hasRace && naive.refusedTimeout)) return undefined;
  const models = program.models();
  const bounds = program.preemptions === undefined || hasRace ? [undefined] : [undefined, program.preemptions];
  for (const preemptions of bounds) {
    const within = (map) => [...map.keys()].filter((key) => map.get(key) <= (preemptions ?? Infinity)).sort();
    const kinds = within(naive.kinds);
    for (const reduction of [true, false]) {
      const settings = { reduction, preemptions, waitTimeouts, jobs: 1 };
      const label = JSON.stringify(settings);
      const found = await search(models, scenario, settings).catch((error) => {
        if (!(hidesBlocks && error instanceof InputError && error.message.includes('disguised'))) throw error;
      });
      if (!found) return ['refused'];
      assert.equal(
        found.verdict,
        kinds.length > 0 ? 'violation' : 'pass',
        `the verdict with ${label}; expected kinds: ${kinds}`,
      );
      if (found.witness) {
        const { kind } = found.witness;
        // The naive run stops at a race that it sees by its clocks, where the explorer may go on to another fault.
        assert.ok(hasRace || kinds.includes(kind), `${kind} with ${label}, but expected one of ${kinds}`);
        assert.equal(confirm(models, scenario, found.witness).violation.kind, kind);
      }
      if (hasRace || hidesBlocks || (reduction && naive.kinds.has('not-linearizable'))) continue;
      // No program here promises progress, so this search passes over every violation and collects the runs that end well.
      const all = await search(models, scenario, { ...settings, outcomes: true, wanted: 'progress' });
      assert.deepEqual(outcomesOf(all), within(naive.outcomes));
    }
  }
  return naive.kinds.size === 0 ? ['pass'] : [...naive.kinds.keys()];
}

/** Programs that spin have no end of runs, so the reference is the search with no reduction and one lane. */
async function withPlainSearch({ scenario, models: makeModels }) {
  const models = makeModels();
  const plain = await search(models, scenario, { reduction: false, outcomes: true });
  const reduced = await search(models, scenario, { outcomes: true });
  assert.equal(reduced.verdict, plain.verdict);
  if (plain.verdict === 'pass') assert.deepEqual(outcomesOf(reduced), outcomesOf(plain));
  else assert.equal(confirm(models, scenario, reduced.witness).violation.kind, reduced.witness.kind);
  const together = (reduction) => search(models, scenario, { reduction, jobs: 1, helpAfter: 0 });
  assert.equal((await together(true)).verdict, plain.verdict);
  if (plain.verdict === 'pass') {
    const alone = await search(models, scenario, { reduction: false, jobs: 1 });
    assert.equal((await together(false)).stats.states, alone.stats.states);
  }
  return [plain.witness?.kind ?? 'pass'];
}

async function withRefusal({ models, scenario }) {
  await assert.rejects(async () => search(models(), scenario, { jobs: 1 }), /lasts between calls/);
  return ['refused'];
}

export const FAMILIES = {
  lasting: { make: lastingProgram, compare: withRefusal },
  language: { make: languageProgram, compare: withNaive },
  memory: { make: memoryProgram, compare: withNaive },
  system: { make: systemProgram, compare: withNaive },
  spinning: { make: (seed) => memoryProgram(seed, true), compare: withPlainSearch },
  'kernel-overtaking': { make: overtakingProgram, compare: withKernel },
  'kernel-pointers': { make: kernelPointerProgram, compare: withKernel },
  'kernel-memory': { make: (seed) => memoryProgram(seed, seed % 2 === 0), compare: withKernel },
  'kernel-system': { make: systemProgram, compare: withKernel },
  'kernel-retiring': { make: retiringProgram, compare: withKernel },
  'kernel-proved-overtaking': { make: overtakingProgram, compare: withKernelProof },
  'kernel-proved-retiring': { make: retiringProgram, compare: withKernelProof },
  'kernel-proved-pointers': { make: pointerProgram, compare: withKernelProof },
  'kernel-proved-memory': { make: (seed) => memoryProgram(seed, seed % 2 === 0), compare: withKernelProof },
  'kernel-proved-system': { make: systemProgram, compare: withKernelProof },
  'proved-pointers': { make: pointerProgram, compare: withProof },
  'proved-memory': { make: (seed) => memoryProgram(seed, seed % 2 === 0), compare: withProof },
  'proved-system': { make: systemProgram, compare: withProof },
};

/** Compares the programs with these seeds, and gives the verdicts of each that was small enough. */
export async function compareSeeds(family, seeds) {
  const { make, compare } = FAMILIES[family];
  const verdicts = [];
  for (const [index, program] of (await loadPrograms(seeds.map((seed) => make(seed)))).entries()) {
    const found = await compare(program).catch((cause) => {
      const scenario = JSON.stringify(formatScenario(program.scenario));
      const command = `npm run fuzz -- --family ${family} --program ${seeds[index]}`;
      throw new Error(`${cause.message}\n${program.code}\n${scenario}\nReproduce it with: ${command}`, { cause });
    });
    if (found) verdicts.push(found);
  }
  return verdicts;
}

/** The seeds of one batch of a campaign. */
export function batchOf(seed, batch) {
  return Array.from({ length: BATCH }, (_, index) => mix(mix(seed) + batch * BATCH + index) >>> 0);
}

/** Compares at least `count` programs, and gives all their verdicts. */
export async function compareMany(family, count, seed) {
  const verdicts = [];
  for (let batch = 0; verdicts.length < count; batch++)
    verdicts.push(...(await compareSeeds(family, batchOf(seed, batch))));
  return verdicts.flat();
}
