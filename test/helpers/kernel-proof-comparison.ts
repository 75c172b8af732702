// Compares the kernel's proof of one random program with the interpreter's, which there fuses no steps.

import assert from 'node:assert/strict';
import { Prover } from '../../src/scheduler/proof/prover.ts';
import { Budget } from '../../src/support/budget.ts';
import { unlessRefused } from './random-programs.ts';

const CALLS = ['a', 'b', 'c'].map((op) => ({ op, args: [] }));
const PLAIN = { kernelAfter: Infinity, maxStates: 12_000 };
const KERNEL = { kernelAfter: 0, maxStates: 100_000 };

/** Allows any result, and keeps each thread's latest in its state. */
const RECORDER = {
  name: 'recorder',
  step: (state, { thread, op }) =>
    [null, 0, 1, 2, 3].map((result) => ({ result, state: { ...state, [thread]: `${op}${result}` } })),
};

async function proofOf({ models: makeModels, code }, settings, spec) {
  const models = makeModels();
  const { monitor } = models.learning(2);
  if (spec) monitor.spec = spec;
  // Some workloads have calls that run alone, before and after the threads' own.
  const alone = code.length % 4 === 0 ? CALLS.slice(2) : [];
  const workload = { threads: 2, calls: alone.length > 0 ? CALLS.slice(0, 2) : CALLS, setup: alone, after: alone };
  const prover = new Prover(models, 2, { reduction: settings === KERNEL });
  const proof = await prover.prove(workload, {
    budget: new Budget(),
    jobs: 1,
    allowance: 100,
    waitFree: [],
    ...settings,
  });
  const quiet = monitor.states.filter(({ pending }) => pending.length === 0);
  const results = quiet.flatMap(({ configurations }) => configurations.map(({ state }) => state.key));
  return {
    ...proof,
    renames: prover.renames,
    operations: workload.calls.length,
    results: [...new Set(results)].sort(),
  };
}

export const withKernelProof = unlessRefused(compare);

async function compare(program) {
  const plain = await proofOf(program, PLAIN);
  if (plain.verdict === 'inconclusive') return undefined;
  const found = await proofOf(program, KERNEL);
  assert.equal(found.verdict, plain.verdict);
  assert.deepEqual(found.waitFree, plain.waitFree);
  const { handOver } = found;
  assert.ok(found.stats.usedKernel || handOver || !found.renames, 'the kernel was not tried');
  if (handOver?.isSuspicion && plain.verdict === 'pass')
    assert.equal(program.progress, 'obstruction-free', `the kernel suspects a correct program: ${handOver.message}`);
  if (!found.stats.usedKernel)
    return [handOver?.isSuspicion ? `suspected ${plain.run?.kind ?? 'wrongly'}` : 'not covered'];

  const expected = await proofOf(program, PLAIN, RECORDER);
  if (expected.verdict === 'pass')
    assert.deepEqual((await proofOf(program, KERNEL, RECORDER)).results, expected.results);
  return [
    expected.verdict === 'pass' ? 'pass with the same results' : 'pass',
    ...(found.waitFree.length > 0 ? ['wait-free'] : []),
    ...(found.waitFree.length < found.operations ? ['starves'] : []),
  ];
}
