import { replayWithin } from '../../counterexample/rerun.ts';
import type { Subject } from '../../loader/subject.ts';
import { Models } from '../../machine/models.ts';
import { Reclaiming, reclaimingOf } from '../../machine/reclaiming.ts';
import { type SearchResult, search } from '../../scheduler/search.ts';
import type { SearchSettings } from '../../scheduler/search-settings.ts';
import { formatScenario, parseScenario, type Scenario } from '../../spec/calls.ts';
import { Budget, stateLimitReason } from '../../support/budget.ts';
import { sum } from '../../support/combinations.ts';
import { LimitError } from '../../support/errors.ts';
import { mix } from '../../support/hash.ts';
import { type Reach, reachOf, unionOf } from '../coverage.ts';
import { type OrderUse, orderUsesOf } from '../mutation/order-mutants.ts';
import { GateProofs } from '../proofs.ts';
import { type Candidate, Composer } from '../scenarios/composer.ts';
import { Enumeration, scattered } from '../scenarios/enumeration.ts';
import {
  extentOf,
  type Given,
  isSpent,
  type Job,
  type JobResult,
  NO_TALLY,
  type ProofOutcome,
  type Proofs,
  type Share,
  totalOf,
} from './job.ts';

/** Past this many local and monitor states, what has been learned is dropped, to keep a worker's memory level. */
const MAX_LEARNED = 400_000;
const RUNS_PER_PROBE = 4;

/** Runs the jobs of one subject, one at a time, and keeps what is learned from each for the next. */
export class Workbench {
  models: Models;
  private composer: Composer | undefined;
  private gateProofs: GateProofs | undefined;
  private forgotten: Reach = unionOf([]);
  private forgottenOrders: OrderUse[] | undefined;
  private usedThreadNumber = false;
  private reclaiming: number = Reclaiming.notInQuestion;

  constructor(subject: Subject) {
    this.models = new Models(subject);
  }

  async run(job: Job, signal?: AbortSignal): Promise<JobResult> {
    const run = new JobRun(this, job, new Budget({ maxMemory: job.maxMemory, signal }));
    let ending: Pick<JobResult, 'failure' | 'reason'>;
    try {
      ending = { failure: await run.findFailure() };
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      ending = { reason: error.message };
    }
    const { orders } = this;
    const proofs = job.work.kind === 'proofs' && { proofs: run.proofs, mayCover: this.proofs.mayCover };
    return {
      tally: run.tally,
      ...ending,
      ...proofs,
      ...(orders && { orders }),
      reach: this.reach,
      usesThreadNumber: this.usesThreadNumber,
      reclaiming: this.noteReclaiming(),
    };
  }

  get proofs(): GateProofs {
    this.composer ??= new Composer(this.models);
    this.gateProofs ??= new GateProofs(this.models, this.composer);
    return this.gateProofs;
  }

  async scenariosOf(share: Share): Promise<Iterable<Candidate>> {
    const { source, seed, size, part } = share;
    const { first, count } = extentOf(share);
    // What is new to a steered job must not depend on the jobs that this worker ran before.
    if (source.kind === 'steered') this.forget();
    this.composer ??= new Composer(this.models);
    const { composer } = this;
    if (source.kind === 'steered') {
      const { steeredScenarios } = await import('../scenarios/steering.ts');
      return steeredScenarios(composer, () => this.models, source, seed + part, count);
    }
    if (source.kind !== 'enumerated') {
      const { drawScenario } = await import('../scenarios/drawing.ts');
      return (function* () {
        for (let place = first; place < first + count; place++)
          yield drawScenario(composer, source, seed + place, place);
      })();
    }
    const enumeration = new Enumeration(composer, source);
    const indexAt = scattered(size, seed);
    return (function* () {
      for (let turn = first; turn < first + count; turn++) yield enumeration.at(indexAt(turn));
    })();
  }

  forgetIfLarge(): void {
    const learned = this.models.all().map(({ automaton, monitor }) => automaton.states.length + monitor.states.length);
    if (sum(learned) > MAX_LEARNED) this.forget();
  }

  private forget(): void {
    this.forgotten = this.reach;
    this.forgottenOrders = this.orders;
    this.usedThreadNumber = this.usesThreadNumber;
    this.noteReclaiming();
    this.models = new Models(this.models.subject);
    this.composer = undefined;
    this.gateProofs = undefined;
  }

  private noteReclaiming(): number {
    if (this.reclaiming !== Reclaiming.seen) this.reclaiming = Math.max(this.reclaiming, reclaimingOf(this.models));
    return this.reclaiming;
  }

  private get orders(): OrderUse[] | undefined {
    const { models, forgottenOrders } = this;
    return models.orders.areWritten ? orderUsesOf(models, forgottenOrders) : forgottenOrders;
  }

  private get reach(): Reach {
    return unionOf([this.forgotten, reachOf(this.models)]);
  }

  private get usesThreadNumber(): boolean {
    return this.usedThreadNumber || this.models.all().some(({ program }) => program.assembly.usesThreadNumber());
  }
}

class JobRun {
  readonly tally = { ...NO_TALLY };
  readonly proofs: ProofOutcome[] = [];
  private readonly bench: Workbench;
  private readonly job: Job;
  private readonly budget: Budget;

  constructor(bench: Workbench, job: Job, budget: Budget) {
    this.bench = bench;
    this.job = job;
    this.budget = budget;
  }

  findFailure(): Promise<JobResult['failure']> {
    const { work } = this.job;
    this.budget.check();
    if (work.kind === 'proofs') return this.prove(work);
    return work.kind === 'given' ? this.given(work) : this.share(work);
  }

  private async prove(work: Proofs): Promise<JobResult['failure']> {
    const { maxStates = Infinity } = this.job;
    const failure = await this.bench.proofs.run(work, this.proofs, this.budget, maxStates);
    this.tally.states = sum(this.proofs.map(({ states }) => states));
    if (!failure && this.tally.states > maxStates) throw new LimitError(stateLimitReason(maxStates));
    return failure;
  }

  private async given({ scenario: text, expect, witness }: Given): Promise<JobResult['failure']> {
    const scenario = parseScenario(text);
    const { models } = this.bench;
    models.check(scenario);
    const replayed = witness && (await replayWithin(this.budget, models, scenario, witness));
    // A replay cannot tell a hang from a wait that the specification calls for, so the search judges those.
    if (replayed?.fits && !['deadlock', 'livelock'].includes(replayed.trace.violation.kind)) {
      const { schedule, cycleStart, violation } = replayed.trace;
      return { scenario: text, witness: { ...witness, kind: violation.kind, schedule, cycleStart } };
    }
    // The gate saves scenarios in which a correct container blocks, and they must pass once the bug is fixed.
    let found = await this.search(scenario, { allowBlocked: witness !== undefined });
    if (found.verdict === 'violation' && expect && found.witness.kind !== expect) {
      const expected = await this.search(scenario, { wanted: expect });
      if (expected.verdict === 'violation') found = expected;
    }
    this.tally.visited++;
    if (found.verdict === 'violation') return { scenario: text, witness: found.witness };
    this.tally.scenarios++;
    return undefined;
  }

  private async share(share: Share): Promise<JobResult['failure']> {
    const { tally, bench, budget } = this;
    for (const composed of await bench.scenariosOf(share)) {
      if (budget.isDue) await budget.pause();
      if (
        typeof composed === 'object' &&
        this.job.proved?.some((scope) => bench.proofs.covers(scope, composed.scenario))
      ) {
        this.count(composed.scenario);
        tally.covered = (tally.covered ?? 0) + 1;
        if (!composed.isObserved) tally.unobserved++;
      } else if (typeof composed === 'object') {
        if (isSpent(share, tally)) break;
        const { scenario, isObserved, isProbe } = composed;
        bench.forgetIfLarge();
        bench.models.check(scenario);
        const searched = isProbe ? undefined : await this.search(scenario, { allowBlocked: true }, share.statesEach);
        const isSampled = searched === undefined || searched.verdict === 'inconclusive';
        const seed = mix(share.seed + tally.visited) >>> 0;
        const runs = isProbe ? Math.min(RUNS_PER_PROBE, share.runs) : share.runs;
        const found = isSampled
          ? await this.search(scenario, { allowBlocked: true, strategy: 'pct', runs, seed })
          : searched;
        if (found.verdict === 'violation') return { scenario: formatScenario(scenario), witness: found.witness };
        this.count(scenario);
        if (isSampled) tally.sampled++;
        if (!isObserved) tally.unobserved++;
      }
      if (composed === 'refused') tally.refused++;
      tally.visited++;
    }
    return undefined;
  }

  private count({ threads }: Scenario): void {
    const { tally } = this;
    tally.scenarios++;
    for (const calls of threads)
      for (const { op } of calls) if (!tally.called?.includes(op)) tally.called = [...(tally.called ?? []), op];
  }

  /** Inconclusive only if the search outgrew `enough`. Any other limit ends the job. */
  private async search(scenario: Scenario, settings: SearchSettings, enough = Infinity): Promise<SearchResult> {
    const { tally, budget } = this;
    const { maxStates: allowed = Infinity, waitTimeouts } = this.job;
    const maxStates = Math.min(enough, allowed - tally.states);
    const found = await search(this.bench.models, scenario, { ...settings, waitTimeouts, maxStates, budget, jobs: 1 });
    if (found.caveats) tally.caveats = totalOf([tally, { ...NO_TALLY, caveats: found.caveats }]).caveats;
    const { states } = found.stats;
    tally.states += states;
    if (found.waitTimeouts !== undefined) tally.waitTimeouts = found.waitTimeouts;
    if (found.verdict === 'violation') return found;
    if (tally.states > allowed) throw new LimitError(stateLimitReason(allowed));
    if (found.verdict === 'inconclusive' && states <= enough) throw new LimitError(found.reason);
    return found;
  }
}
