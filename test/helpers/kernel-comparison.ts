// Compares the kernel with the interpreter's plain search, on one random program.

import assert from 'node:assert/strict';
import { search } from '../../src/scheduler/search.ts';
import { allCalls, parseScenario } from '../../src/spec/calls.ts';
import { pointerProgram } from './pointer-programs.ts';
import { unlessRefused } from './random-programs.ts';

const PLAIN = { reduction: false, jobs: 1, maxStates: 30_000 };
const KERNEL = { kernelAfter: 0, jobs: 1 };

const SHAPES = [
  { threads: ['a(); c()', 'b(); c()'] },
  { setup: 'a(); b()', threads: ['a()', 'b()', 'c()'] },
  { setup: 'b()', threads: ['c(); a()', 'a(); b()'], after: 'c()' },
];

export function kernelPointerProgram(seed) {
  return { ...pointerProgram(seed), scenario: parseScenario(SHAPES[seed % SHAPES.length]) };
}

/** Allows any result, and keeps each thread's in its state. */
const RECORDER = {
  name: 'recorder',
  step: (state, { thread }) =>
    [null, 0, 1, 2, 3].map((result) => ({ result, state: { ...state, [thread]: [...(state[thread] ?? []), result] } })),
};

/** What the calls of complete runs returned. The monitor has a state for each that the search came upon. */
async function resultsOf({ models: makeModels, scenario }, settings) {
  const models = makeModels();
  const { monitor } = models.learning(scenario.threads.length);
  monitor.spec = RECORDER;
  const { stats } = await search(models, scenario, settings);
  const results = monitor.states
    .filter(({ pending }) => pending.length === 0)
    .flatMap(({ configurations }) => configurations.map(({ state }) => Object.values(state.value)))
    .filter((threads) => threads.flat().length === allCalls(scenario).length);
  return { stats, results: [...new Set(results.map((threads) => JSON.stringify(threads)))].sort() };
}

export const withKernel = unlessRefused(compare);

async function compare(program) {
  const { models, scenario, waitTimeouts, isOpaque, code } = program;
  const settings = { waitTimeouts, allowBlocked: code.length % 2 === 0 };
  const plain = await search(models(), scenario, { ...settings, ...PLAIN });
  if (plain.verdict === 'inconclusive') return undefined;
  const found = await search(models(), scenario, { ...settings, ...KERNEL });
  assert.equal(found.verdict, plain.verdict);
  const { handOver } = found;
  assert.ok(found.stats.usedKernel || handOver, 'the kernel was not tried');
  if (handOver?.isSuspicion && plain.verdict === 'pass') {
    // The kernel has no finer test of obstruction freedom, and takes a block that is lost for a leak though no run ends.
    const hasCause = program.progress === 'obstruction-free' || isOpaque === false || program.hidesBlocks;
    assert.ok(hasCause, `the kernel suspects a correct program: ${handOver.message}`);
  }
  if (isOpaque && handOver) assert.ok(handOver.isSuspicion, handOver.message);
  if (handOver) return [handOver.isSuspicion ? `suspected ${plain.witness?.kind ?? 'wrongly'}` : 'not covered'];

  const expected = await resultsOf(program, { ...settings, ...PLAIN });
  const actual = await resultsOf(program, { ...settings, ...KERNEL });
  if (expected.stats.states <= PLAIN.maxStates) assert.deepEqual(actual.results, expected.results);
  return [actual.results.length > 1 ? 'pass with several outcomes' : 'pass'];
}
