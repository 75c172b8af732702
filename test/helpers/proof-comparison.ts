// Compares a proof with one that reduces nothing, and with plain searches of scenarios within what it claims.

import assert from 'node:assert/strict';
import { witnessFor } from '../../src/counterexample/from-proof.ts';
import { confirm } from '../../src/counterexample/rerun.ts';
import { Prover } from '../../src/scheduler/proof/prover.ts';
import { search } from '../../src/scheduler/search.ts';
import { allCalls, formatScenario } from '../../src/spec/calls.ts';
import { Budget } from '../../src/support/budget.ts';
import { Random } from '../../src/support/random.ts';
import { unlessRefused } from './random-programs.ts';

const MAX_STATES = 2500;
const SCENARIOS = 6;
const MAX_CALLS = 5;

/** How many calls a run may have and be vouched for. */
function reachOf(proof) {
  if (proof.verdict === 'violation') return proof.run.path.filter(({ started }) => started).length - 1;
  return proof.verdict === 'pass' ? Infinity : proof.calls;
}

export const withProof = unlessRefused(compare);

async function compare({ models: makeModels, code, isOpaque }) {
  const models = makeModels();
  const calls = ['a', 'b', 'c'].map((op) => ({ op, args: [] }));
  const workload = { threads: 2, calls, setup: [], after: [] };
  const budget = new Budget();
  const settings = { budget, maxStates: MAX_STATES, allowance: 100, waitFree: [] };
  const prover = new Prover(models, 2);
  const proof = await prover.prove(workload, settings);
  if (isOpaque) assert.equal(prover.obstacle, undefined);
  if (proof.verdict === 'violation') {
    const found = await witnessFor(prover, workload, proof.run, budget);
    // Only a run that depends on its addresses may fail to show with real ones. `prove` then stops renaming.
    if (typeof found === 'object') confirm(models, found.scenario, found.witness);
    else assert.equal(isOpaque, false, `a ${proof.run.kind} violation was ${found}`);
  }

  const plain = await new Prover(makeModels(), 2, { reduction: false, renaming: false }).prove(workload, settings);
  if (plain.verdict === 'violation')
    assert.ok(
      reachOf(proof) <= reachOf(plain),
      `the plain proof finds ${plain.run.kind} within ${reachOf(proof)} calls`,
    );
  if (plain.verdict === 'pass' && proof.verdict === 'pass') assert.deepEqual(proof.waitFree, plain.waitFree);

  const random = new Random(code.length);
  const size = Math.min(reachOf(proof), MAX_CALLS);
  for (let round = 0; round < SCENARIOS && size >= 2; round++) {
    const some = (count) => Array.from({ length: count }, () => calls[random.below(calls.length)]);
    const first = 1 + random.below(size - 1);
    const scenario = { setup: [], threads: [some(first), some(size - first)], after: [] };
    const found = await search(models, scenario, { reduction: false, allowBlocked: true, maxStates: 20_000, jobs: 1 });
    const label = `${JSON.stringify(formatScenario(scenario))}, of ${allCalls(scenario).length} calls`;
    assert.notEqual(found.verdict, 'violation', `the proof missed ${found.witness?.kind} in ${label}`);
  }
  return [proof.verdict === 'violation' ? proof.run.kind : proof.verdict, prover.renames ? 'renamed' : 'not renamed'];
}
