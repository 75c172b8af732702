// The gate's first work: proofs for any number of calls. The scenarios that one covers need no search of their own.

import { witnessFor } from '../counterexample/from-proof.ts';
import { allowanceOf, formatScope, includes, ProofPlanner, type Scope } from '../explore/proof-plan.ts';
import { OrdersFound } from '../loader/generators/written-orders.ts';
import { RETURNED } from '../machine/automaton.ts';
import type { Models } from '../machine/models.ts';
import { StepKind } from '../memory/steps.ts';
import { Prover } from '../scheduler/proof/prover.ts';
import type { Workload } from '../scheduler/proof/workload.ts';
import { allCalls, type Call, formatCall, formatScenario, type Scenario } from '../spec/calls.ts';
import type { Budget } from '../support/budget.ts';
import type { JobResult, ProofOutcome, Proofs } from './jobs/job.ts';
import type { StageOutline } from './result.ts';
import { Composer } from './scenarios/composer.ts';
import type { ProofSize } from './scenarios/profiles.ts';

/** The scenarios will tell the reader more than a long search of a graph with no end. */
const STATES_IF_ENDLESS = 10_000;
/** Under a user's limit on states, a proof in the kernel may take this much, and leaves the rest for the scenarios. */
const SPARE_SHARE = 0.05;

/** One piece of work for each number of threads, since those proofs share what they learn. */
export function planProofs(models: Models, sizes: readonly ProofSize[]): Proofs[] {
  if (sizes.length === 0) return [];
  const { vocabulary, core } = new Composer(models);
  return [...new Set(sizes.map(({ threads }) => threads))]
    .filter((threads) => models.runsOn(threads))
    .map((threads) => {
      const planner = new ProofPlanner(models.assembly(threads), vocabulary);
      const all = planner.scope(1, undefined, undefined);
      const endless = planner.endless(all);
      const scopes = new Map<string, Proofs['scopes'][number]>();
      for (const { keys, operations, states, statesInKernel } of sizes.filter((size) => size.threads === threads)) {
        const wanted = planner.withPairs(
          (operations === 'core' ? core : all.operations).filter((op) => !endless.includes(op)),
        );
        if (wanted.length === 0 || vocabulary.keys(keys).length < keys) continue;
        const scope = planner.scope(keys, wanted, undefined);
        const calls = JSON.stringify(planner.workload(scope).calls);
        const same = scopes.get(calls);
        scopes.set(calls, { ...(same ?? scope), states: Math.max(states, same?.states ?? 0), statesInKernel });
      }
      return { kind: 'proofs', threads, scopes: [...scopes.values()] };
    });
}

/** A stage for each scope. They follow `offset` others. */
export function proofStages(works: readonly Proofs[], offset: number): StageOutline[] {
  const scopes = works.flatMap((work) => work.scopes);
  return scopes.map((scope) => ({
    kind: 'proof',
    shape: formatScope(scope),
    operations: scope.operations,
    contents: [],
    size: 1,
    within: scopes.flatMap((other, index) => (other !== scope && includes(other, scope) ? [offset + index] : [])),
  }));
}

/** Runs the proofs of one container, and then knows which scenarios they cover. */
export class GateProofs {
  private readonly models: Models;
  private readonly composer: Composer;
  private readonly menus = new Map<string, (scenario: Scenario) => boolean>();

  constructor(models: Models, composer: Composer) {
    this.models = models;
    this.composer = composer;
  }

  /** Adds an outcome to `outcomes` for each scope in turn, up to one that fails. `allowed` is the user's limit. */
  async run(
    { threads, scopes }: Proofs,
    outcomes: ProofOutcome[],
    budget: Budget,
    allowed: number,
  ): Promise<JobResult['failure']> {
    const { models } = this;
    const prover = new Prover(models, threads);
    const { progress } = models.assembly(threads);
    let left = allowed;
    for (const scope of scopes) {
      if (left < 0 || outcomes.some(({ isProved }, index) => !isProved && includes(scope, scopes[index]))) {
        outcomes.push({ isProved: false, states: 0 });
        continue;
      }
      const workload = this.workloadOf(scope);
      const proving = prover.prove(workload, {
        budget,
        jobs: 1,
        refusesOrders: true,
        maxStates: Math.min(Math.max(scope.states, Math.min(scope.statesInKernel ?? 0, allowed * SPARE_SHARE)), left),
        maxInterpreted: scope.states,
        patience: STATES_IF_ENDLESS,
        allowance: allowanceOf(scope),
        waitFree: scope.operations.filter((op) => progress[op] === 'wait-free'),
      });
      // Under weak memory few graphs are small enough, so the scenarios are the better use of the time.
      const proof = await proving.catch((error) => {
        if (!(error instanceof OrdersFound)) throw error;
      });
      if (!proof) {
        outcomes.push({ isProved: false, states: 0 });
        continue;
      }
      const { states } = proof.stats;
      left -= states;
      outcomes.push({ isProved: proof.verdict === 'pass', states });
      const found = proof.verdict === 'violation' && (await witnessFor(prover, workload, proof.run, budget));
      if (typeof found === 'object') return { scenario: formatScenario(found.scenario), witness: found.witness };
      budget.check();
    }
    return undefined;
  }

  /** A scenario runs the invariant before its closing calls, and a proof only after them. So it must change nothing. */
  get mayCover(): boolean {
    const states = this.models.all().flatMap(({ automaton }) => automaton.states);
    return !states.some(
      ({ origin, kind }) => origin?.routine === 'invariant' && kind > StepKind.read && kind < RETURNED,
    );
  }

  covers(scope: Scope, scenario: Scenario): boolean {
    const key = JSON.stringify(scope);
    const test = this.menus.get(key) ?? coverageTest(this.workloadOf(scope));
    this.menus.set(key, test);
    return test(scenario);
  }

  /** The closing calls run alone, so even those that would give the graph no end can be among them. */
  private workloadOf(scope: Scope): Workload {
    const { vocabulary, observer } = this.composer;
    const workload = new ProofPlanner(this.models.assembly(scope.threads), vocabulary).workload(scope);
    const closing = [...workload.calls, ...observer.reading(scope.keys)];
    const after = [...new Map(closing.map((call) => [formatCall(call), call])).values()];
    // A scenario counts as covered by its number of adds, so the proof must let that many start.
    return { ...workload, after, cap: workload.cap && { ...workload.cap, assured: workload.cap.items } };
  }
}

function coverageTest({ threads, calls, after, cap }: Workload): (scenario: Scenario) => boolean {
  const [isCall, isClosing] = [calls, after].map((menu) => {
    const texts = new Set(menu.map(formatCall));
    return (call: Call): boolean => texts.has(formatCall(call));
  });
  return (scenario) =>
    scenario.threads.length === threads &&
    scenario.threads.every((own) => own.every(isCall)) &&
    scenario.setup.every(isCall) &&
    scenario.after.every(isClosing) &&
    (!cap || allCalls(scenario).filter(({ op }) => cap.adders.includes(op)).length <= cap.items);
}
