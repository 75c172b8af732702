import type { Models } from '../../machine/models.ts';
import type { Witness } from '../../machine/violation.ts';
import { search } from '../../scheduler/search.ts';
import type { SearchSettings } from '../../scheduler/search-settings.ts';
import { formatScenario, type Scenario } from '../../spec/calls.ts';
import { Vocabulary } from '../../spec/learned/vocabulary.ts';
import { Budget } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import { hashText } from '../../support/hash.ts';
import { plural } from '../../support/text.ts';
import { type Confirmed, confirmWithin } from '../rerun.ts';
import type { FailingTrace } from '../trace.ts';
import { comparedWithSc } from '../under-sc.ts';
import { shrinkCycle } from './cycles.ts';
import { type Fairness, fairnessOf } from './fair-scenarios.ts';
import { smallerScenarios } from './smaller-scenarios.ts';

// Counts, not clocks, so that a failure shrinks to the same counterexample on every machine.
const STATES_PER_CANDIDATE = 150_000;
const RUNS_PER_CANDIDATE = 2000;
const STATES_IN_ALL = 12_000_000;
const STATES_PER_BOUND = 2_000_000;
/** A state of weak memory takes about this many times as long to search. */
const WEAK_COST = 8;
const STATES_PER_WEAK_BOUND = STATES_PER_BOUND / WEAK_COST;

export interface Finding {
  readonly scenario: Scenario;
  readonly trace: FailingTrace;
}

type Best = Finding & Confirmed;

/**
 * Confirms a witness, and cuts it down to the fewest threads and calls, the plainest calls, the smallest keys, and then the fewest
 * stale steps and preemptions that give the same kind of violation. If the budget runs out, the best so far stands.
 */
export async function shrink(
  models: Models,
  scenario: Scenario,
  witness: Witness,
  budget: Budget = new Budget(),
  { isGenerated = false } = {},
): Promise<Finding> {
  let shrinker: Shrinker;
  try {
    shrinker = new Shrinker(models, { scenario, ...(await confirmWithin(budget, models, scenario, witness)) }, budget);
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    return { scenario, trace: unconfirmed(witness, error.message) };
  }
  if (shrinker.best.isUpToRenaming) {
    const found = { scenario, trace: shrinker.best.trace };
    return (await shrinker.unlessFailing(() => shrinkCycle(models, found, budget))) ?? found;
  }
  await shrinker.unlessFailing(() => shrinker.preferUseAfterFree());
  await shrinker.unlessFailing(() => shrinker.dropCalls(isGenerated));
  await shrinker.unlessFailing(() => shrinker.dropStaleSteps());
  await shrinker.unlessFailing(() => shrinker.dropPreemptions());
  const { best } = shrinker;
  const compared = await shrinker.unlessFailing(() => comparedWithSc(models, best.scenario, best, budget));
  return { scenario: best.scenario, trace: compared ?? best.trace };
}

function unconfirmed({ kind, schedule, cycleStart, memory }: Witness, reason: string): FailingTrace {
  const message = `The search found it in a run of ${plural(schedule.length, 'step')}, and stopped before it had run that again to confirm and explain it: ${reason}.`;
  return {
    schedule,
    cycleStart,
    ...(memory && { memory }),
    steps: [],
    history: [],
    preemptions: 0,
    violation: { kind, message },
  };
}

function staleStepsOf({ steps }: FailingTrace): number {
  return steps.filter(({ stale }) => stale).length;
}

class Shrinker {
  best: Best;
  private readonly models: Models;
  private readonly budget: Budget;
  private readonly tried = new Set<string>();
  private vocabulary?: Vocabulary;
  private spent = 0;

  constructor(models: Models, first: Best, budget: Budget) {
    this.models = models;
    this.best = first;
    this.budget = budget;
  }

  /** A container may refuse, or throw at, a scenario that its user never gave. That must not cost the finding. */
  unlessFailing<T>(work: () => Promise<T>): Promise<T | undefined> {
    return work().catch(() => undefined);
  }

  async dropCalls(isGenerated: boolean): Promise<void> {
    const { models, budget, best } = this;
    // The scenario itself may be at fault, and a smaller one would only hide how.
    if (best.isBlockedBySpec) return;
    await budget.pause();
    const { kind } = best.trace.violation;
    const fairness = await fairnessOf({ models, scenario: best.scenario, kind, isGenerated, budget });
    if (!fairness) return;
    for (let next = await this.smaller(fairness); next; next = await this.smaller(fairness)) this.best = next;
  }

  /** On weak memory a search may meet a use after free as a race with the free. The use is the plainer story. */
  async preferUseAfterFree(): Promise<void> {
    const { scenario, trace } = this.best;
    const isWithFree = trace.steps.some(({ kind, note }) => note && (kind === 'free' || kind === 'alloc'));
    if (trace.memory !== 'rc11' || trace.violation.kind !== 'data-race' || !isWithFree) return;
    const found = await this.attempt(scenario, { wanted: 'use-after-free', maxStates: STATES_PER_CANDIDATE });
    if (typeof found === 'object') this.best = found;
  }

  async dropStaleSteps(): Promise<void> {
    const { scenario, trace } = this.best;
    for (let staleSteps = 0; staleSteps < staleStepsOf(trace); staleSteps++) {
      const found = await this.attempt(scenario, { staleSteps, maxStates: STATES_PER_WEAK_BOUND });
      if (typeof found === 'object') this.best = found;
      if (found) return;
    }
  }

  async dropPreemptions(): Promise<void> {
    const { scenario, trace } = this.best;
    // Fused steps would pad a cycle out to a whole number of transitions.
    const reduction = trace.cycleStart === undefined;
    const limits = this.models.orders.areWeak
      ? { staleSteps: staleStepsOf(trace), maxStates: STATES_PER_WEAK_BOUND }
      : { maxStates: STATES_PER_BOUND };
    for (let preemptions = 0; preemptions <= trace.preemptions; preemptions++) {
      const found = await this.attempt(scenario, { preemptions, reduction, ...limits });
      if (typeof found === 'object') this.best = found;
      if (found) return;
    }
  }

  private async smaller(fairness: Fairness): Promise<Best | undefined> {
    const { models, budget } = this;
    const { scenario } = this.best;
    const { spec, operations } = models.assembly(scenario.threads.length);
    const learn = (): Vocabulary => {
      this.vocabulary ??= new Vocabulary(spec, operations);
      return this.vocabulary;
    };
    for (const candidate of smallerScenarios(scenario, spec, learn)) {
      if (this.spent > STATES_IN_ALL) break;
      if (budget.isDue) await budget.pause();
      if (!fairness.keepsPairs(scenario, candidate)) continue;
      const key = JSON.stringify(hashText(JSON.stringify(formatScenario(candidate))));
      if (this.tried.has(key)) continue;
      this.tried.add(key);
      const found = await this.unlessFailing(async () => {
        if (!models.assembly(candidate.threads.length).accepts(candidate)) return undefined;
        let found = await this.attempt(candidate, { maxStates: STATES_PER_CANDIDATE });
        if (found === 'inconclusive')
          found = await this.attempt(candidate, { strategy: 'pct', runs: RUNS_PER_CANDIDATE });
        return typeof found === 'object' && (await fairness.passesControl(candidate)) ? found : undefined;
      });
      if (found) return found;
      budget.check();
    }
    return undefined;
  }

  private async attempt(scenario: Scenario, settings: SearchSettings): Promise<Best | 'inconclusive' | undefined> {
    const { models, budget, best } = this;
    budget.check();
    const result = await search(models, scenario, {
      wanted: best.trace.violation.kind,
      // A wait that the specification calls for must not pass for the hang that was found.
      allowBlocked: !best.isBlockedBySpec,
      jobs: 1,
      budget,
      ...settings,
    });
    this.spent += result.stats.states * (result.caveats ? WEAK_COST : 1);
    if (result.verdict !== 'violation') return result.verdict === 'inconclusive' ? 'inconclusive' : undefined;
    const confirmed = await confirmWithin(budget, models, scenario, result.witness);
    return confirmed.trace.violation.kind === (settings.wanted ?? best.trace.violation.kind)
      ? { scenario, ...confirmed }
      : undefined;
  }
}
