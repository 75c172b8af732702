import { changedOptionsOf, type Options } from '../container/options.ts';
import { type Counterexample, counterexampleOf, saveCounterexample } from '../counterexample/file.ts';
import { type Witnessed, witnessFor } from '../counterexample/from-proof.ts';
import { type Finding, shrink } from '../counterexample/shrinking/shrink.ts';
import type { Violation } from '../counterexample/trace.ts';
import type { MemoryModel } from '../loader/generators/written-orders.ts';
import { MAX_THREADS, Models } from '../machine/models.ts';
import { neverFreed } from '../machine/reclaiming.ts';
import { type MemoryVerdict, memoryVerdict } from '../machine/weak/caveats.ts';
import { StepKind } from '../memory/steps.ts';
import { findHoard } from '../scheduler/proof/hoarding.ts';
import type { ProofSettings } from '../scheduler/proof/proof-settings.ts';
import { NO_END, type Proof, Prover } from '../scheduler/proof/prover.ts';
import type { Workload } from '../scheduler/proof/workload.ts';
import type { SearchStats } from '../scheduler/search-settings.ts';
import { formatCall } from '../spec/calls.ts';
import { forgetful } from '../spec/forgetting.ts';
import { BUDGET_RULES, Budget, type BudgetSettings } from '../support/budget.ts';
import { InputError, unknownName } from '../support/errors.ts';
import { isWritable } from '../support/files.ts';
import { checkRanges } from '../support/ranges.ts';
import { checkedSettings, checkKind, type Rules } from '../support/settings.ts';
import { listed } from '../support/text.ts';
import type { Verdict } from '../support/verdict.ts';
import { checkSettings, checksOf } from './explore.ts';
import { allowanceOf, includes, ProofPlanner, type Scope } from './proof-plan.ts';
import { findInShortScenarios } from './short-scenarios.ts';
import { openTarget, resolveTarget, type Target } from './target.ts';

// Counts, not clocks, so that a proof ends the same way on every machine.
const SEQUENTIAL_STATES = 20_000;
const STATES_PER_SMALLER_SCOPE = 300_000;
/** How far a graph that seems to have no end is searched, unless `maxStates` says otherwise. */
const STATES_IF_ENDLESS = 1_000_000;
/** A search that gets this far is set aside, to look for a run that piles up blocks. */
const STATES_BEFORE_PROBE = 2_000_000;
const STATES_PER_PROBE = 100_000;
/** In place of the limit for a smaller scope or the one before a probe, since the kernel is so much faster. */
const STATES_IN_KERNEL = 5_000_000;
/** So many blocks more than a finite graph is expected to have. */
const HOARD = 24;
/** For code that allocates under weak memory: how far short scenarios are searched, and then the graph. */
const STATES_IN_WEAK_SCENARIOS = 200_000;
const STATES_IN_WEAK_GRAPH = 400_000;
/** With more calls to choose from, that would reach little deeper than a fraction of it does. */
const FEW_CALLS = 6;
const STATES_IN_WIDE_WEAK_GRAPH = 30_000;
const NEW_ADDRESSES =
  'under RC11 addresses are not renamed, so calls that allocate keep reaching new states. Prove the algorithm with --memory sc and check its orders with gate, or go on with --max-states';
const TOO_LARGE =
  '. Nothing was seen to grow, but the graph is large: ask for less with --keys or --only, or go on with --max-states';

const RANGES = { threads: { min: 1, max: MAX_THREADS }, keys: { min: 1, max: 16 }, items: { min: 1, max: 1000 } };

export interface ProveSettings extends BudgetSettings {
  /** Default: 2. */
  readonly threads?: number;
  /** How many keys the calls use, or how many values if they have no keys. Default: 2. */
  readonly keys?: number;
  /** The operations to call. Default: all. */
  readonly only?: readonly string[];
  /** The most that the container may hold. Default: 2 if the keys set no bound. */
  readonly items?: number;
  /** Operations that must not starve, besides those that are declared wait-free. */
  readonly waitFree?: readonly string[];
  /** The container's options. */
  readonly options?: Options;
  /** `sc` takes every step as seq_cst. Default: honour the orders that are written. */
  readonly memory?: MemoryModel;
  /** For each search. With it, a search goes on that far even if the graph seems to have no end. */
  readonly maxStates?: number;
  /** The most threads to search on. Default: all cores. */
  readonly jobs?: number;
  /** Default: true. With false, no steps are fused, and no history stands in for another. */
  readonly reduction?: boolean;
  /** Where to save a counterexample; `true` means a new file under `reports/`. Default: nowhere. */
  readonly out?: string | true;
  readonly onProgress?: (stats: SearchStats) => void;
}

const RULES: Rules<ProveSettings> = {
  threads: 'number',
  keys: 'number',
  only: 'strings',
  items: 'number',
  waitFree: 'strings',
  options: 'options',
  memory: 'string',
  maxStates: 'number',
  jobs: 'number',
  reduction: 'boolean',
  out: 'out',
  onProgress: 'function',
  ...BUDGET_RULES,
};

/** Every run within the scope that makes at most `calls` calls in all was found correct. */
export interface Covered extends Scope {
  readonly calls: number | 'any';
}

export interface ProveResult extends Scope, MemoryVerdict {
  readonly verdict: Verdict;
  /** True only when the whole state graph was searched. A pass needs that, unless it has the caveat `old-writes`. */
  readonly exhaustive: boolean;
  /** Why the verdict is `inconclusive`. */
  readonly reason?: string;
  /** What kept growing, if the graph seems to have no end. */
  readonly grows?: readonly string[];
  readonly violation?: Violation & { readonly file?: string };
  readonly container: string;
  readonly options: Options;
  /** Those that differ from the container's defaults. */
  readonly changedOptions?: Options;
  /** The calls that the threads chose among. */
  readonly calls: readonly string[];
  readonly covered: readonly Covered[];
  /** What a pass vouches for. */
  readonly checked: readonly string[];
  /** Set on a pass if the container reclaimed nothing before `destroy`, and no promise about garbage checks that. */
  readonly neverFreed?: true;
  /** Set if the code's `allowRaces` had plain accesses that race explored as steps, and not reported. */
  readonly allowRaces?: true;
  /** After a pass: the operations that cannot starve, whatever they are declared to be. */
  readonly waitFree?: readonly string[];
  /** Why addresses were not renamed, if they were not. */
  readonly notRenamed?: string;
  /** Of the last search. */
  readonly stats: SearchStats;
  readonly counterexample?: Counterexample;
}

/** Searches every run of any length. `target` is as on the command line. Bad input throws an `InputError`. */
export async function prove(target: string, settings: ProveSettings = {}, ...extra: []): Promise<ProveResult> {
  checkKind('prove: the target', target, 'string');
  const checked = checkedSettings('prove', settings, RULES, extra);
  return (await proveTarget(await resolveTarget(target), checked)).result;
}

/** Also gives the models, for reports that run the code again. */
export async function proveTarget(
  target: Target,
  settings: ProveSettings,
): Promise<{ result: ProveResult; models: Models }> {
  const { out } = settings;
  if (target.file)
    throw new InputError(
      `${target.file} is a scenario, and prove makes its own calls. Name the container: ${target.container}`,
    );
  checkRanges(settings, RANGES);
  checkSettings({ out });
  const budget = new Budget(settings);
  const models = new Models(await openTarget({ ...target, memory: settings.memory }, settings.options));
  if (models.subject.isTest)
    throw new InputError(
      `${target.container} is a concurrentTest, which has no calls to repeat. Run linlab explore on it`,
    );
  const result = await new ProofRun(target.container, models, settings, budget).run();
  const { counterexample } = result;
  if (!counterexample || !(out === true ? isWritable('reports/new.json') : out !== undefined))
    return { result, models };
  const file = await saveCounterexample(counterexample, out === true ? undefined : out);
  return { result: { ...result, violation: { ...counterexample.violation, file } }, models };
}

type Outcome =
  Exclude<Proof, { verdict: 'violation' }> | { verdict: 'violation'; finding: Finding; stats: SearchStats };

/** Smaller scopes come first. They find a violation sooner, and they stand if the whole cannot be finished. */
class ProofRun {
  private readonly container: string;
  private readonly models: Models;
  private readonly settings: ProveSettings;
  private readonly budget: Budget;
  private readonly planner: ProofPlanner;
  private readonly scope: Scope;
  private readonly provers = new Map<number, Prover>();
  private readonly waitFree: readonly string[];
  /** The operations that the specification itself has no bound for. */
  private readonly endless: readonly string[];
  /** Forgetful, for as long as that helps. */
  private proving: Models;
  private covered: Covered[] = [];

  constructor(container: string, models: Models, settings: ProveSettings, budget: Budget) {
    const { threads = 2, keys = 2, only, items, waitFree = [] } = settings;
    const assembly = models.assembly(threads);
    this.container = container;
    this.models = models;
    this.settings = settings;
    this.budget = budget;
    this.planner = new ProofPlanner(assembly);
    this.scope = this.planner.scope(keys, only, items);
    this.endless = this.planner.endless(this.scope);
    this.proving = this.endless.length > 0 && assembly.spec.forget ? models.forgetful() : models;
    const { operations } = this.scope;
    for (const op of waitFree) {
      if (!operations.includes(op)) throw new InputError(unknownName('operation for --wait-free', op, operations));
      if (assembly.progress[op] === 'blocking')
        throw new InputError(`--wait-free is for operations that do not block, and ${op} is declared blocking`);
    }
    this.waitFree = operations.filter((op) => waitFree.includes(op) || assembly.progress[op] === 'wait-free');
  }

  async run(): Promise<ProveResult> {
    const { planner, scope, settings } = this;
    const workload = planner.workload(scope);
    const sequential = await this.search({ ...workload, isSequential: true }, SEQUENTIAL_STATES);
    if (sequential.verdict === 'violation') return this.result(sequential);
    const growsAlone = sequential.verdict === 'inconclusive' ? sequential.grows : [];
    const isEndlessAlone = sequential.stats.states > SEQUENTIAL_STATES || growsAlone.length > 0;
    if (isEndlessAlone && settings.maxStates === undefined && this.allocatesUnderWeakMemory)
      return this.result(await this.lookBriefly(workload, sequential.stats));

    const unfinished: Scope[] = [];
    let latest: Outcome = sequential;
    for (const smaller of [
      ...planner.fewerThreads(scope),
      ...planner.smaller(scope, this.endless, this.proving !== this.models),
    ]) {
      const isLarger = (other: Scope): boolean =>
        other.threads <= smaller.threads && includes({ ...smaller, threads: other.threads }, other);
      if (this.budget.isLate || settings.signal?.aborted) break;
      if (unfinished.some(isLarger) || !this.models.runsOn(smaller.threads)) continue;
      latest = await this.cover(smaller, STATES_PER_SMALLER_SCOPE, STATES_IN_KERNEL);
      if (latest.verdict === 'violation') return this.result(latest);
      if (latest.verdict === 'inconclusive') unfinished.push(smaller);
    }

    const seemsEndless = growsAlone.length > 0 || this.remembered.length > 0;
    if (seemsEndless || unfinished.length > 0) {
      const found = await findInShortScenarios(this.models, planner, workload, this.budget, settings.maxStates);
      if (found) return this.result(await this.shrunk(found, latest.stats));
    }

    // Whoever names no operations has not chosen a search that is sure to be far longer than one that did not finish.
    const isTooLarge =
      !settings.only && unfinished.some(({ operations }) => operations.length < scope.operations.length);
    const givesUp = (seemsEndless || isTooLarge) && settings.maxStates === undefined;
    const limit = givesUp ? STATES_IF_ENDLESS : (settings.maxStates ?? STATES_BEFORE_PROBE);
    const inKernel = givesUp ? limit : (settings.maxStates ?? STATES_IN_KERNEL);
    let outcome = await (settings.maxStates === undefined ? this.cover(scope, limit, inKernel) : this.cover(scope));
    const isAtLimit = outcome.stats.states > (outcome.stats.usedKernel ? inKernel : limit);
    if (outcome.verdict === 'inconclusive' && isAtLimit && outcome.grows.length === 0) {
      const hoard = await this.hoard(workload);
      if (hoard) outcome = { ...outcome, grows: [hoard], isEndless: settings.maxStates === undefined };
      else if (!givesUp && settings.maxStates === undefined) outcome = await this.cover(scope);
    }
    if (outcome.verdict !== 'inconclusive') return this.result(outcome);
    const { remembered } = this;
    const grows = outcome.grows.length > 0 && remembered.length === 0 ? outcome.grows : [...growsAlone, ...remembered];
    const gaveUp = givesUp && isAtLimit;
    if (grows.length === 0) return this.result({ ...outcome, reason: outcome.reason + (gaveUp ? TOO_LARGE : '') });
    const stopped = outcome.isEndless || gaveUp ? '' : `${outcome.reason}, and `;
    return this.result({
      ...outcome,
      grows,
      reason: `${stopped}${NO_END}, since this keeps growing: ${grows.join('; ')}`,
    });
  }

  private async hoard(workload: Workload): Promise<string | undefined> {
    const { budget, scope, settings } = this;
    const prover = this.provers.get(workload.threads);
    const maxStates = Math.min(settings.maxStates ?? Infinity, STATES_PER_PROBE);
    if (!prover?.renames) return undefined;
    return findHoard(prover.model, workload, { most: allowanceOf(scope) + HOARD, maxStates, budget });
  }

  private get allocatesUnderWeakMemory(): boolean {
    const { states } = this.proving.learning(this.scope.threads).automaton;
    const allocates = states.some(({ kind, origin }) => kind === StepKind.alloc && typeof origin?.routine === 'object');
    return allocates && this.proving.orders.areWeak;
  }

  /** No pass is in reach, but a violation may be. */
  private async lookBriefly(workload: Workload, stats: SearchStats): Promise<Outcome> {
    const found = await findInShortScenarios(
      this.models,
      this.planner,
      workload,
      this.budget,
      STATES_IN_WEAK_SCENARIOS,
    );
    if (found) return this.shrunk(found, stats);
    const limit = workload.calls.length > FEW_CALLS ? STATES_IN_WIDE_WEAK_GRAPH : STATES_IN_WEAK_GRAPH;
    const outcome = await this.cover(this.scope, limit);
    if (outcome.verdict !== 'inconclusive') return outcome;
    const gaveUp = outcome.isEndless || outcome.stats.states > limit;
    return { ...outcome, reason: gaveUp ? NEW_ADDRESSES : `${outcome.reason}, and ${NEW_ADDRESSES}` };
  }

  /** What grows in the specification, as the proof now uses it. */
  private get remembered(): string[] {
    const { models, planner, scope } = this;
    const endless =
      this.proving === models ? this.endless : planner.endless(scope, forgetful(models.assembly(scope.threads).spec));
    return endless.length > 0 ? [`what the specification remembers during ${listed(endless, 'or')}`] : [];
  }

  private async cover(scope: Scope, limit?: number, inKernel?: number): Promise<Outcome> {
    const outcome = await this.search(this.planner.workload(scope), limit, inKernel);
    const calls = outcome.verdict === 'pass' ? 'any' : outcome.verdict === 'inconclusive' ? outcome.calls : 0;
    const reach = (each: Covered['calls']): number => (each === 'any' ? Infinity : each);
    if (calls !== 0) {
      const isOutdone = (other: Covered): boolean => includes(scope, other) && reach(other.calls) <= reach(calls);
      this.covered = [...this.covered.filter((other) => !isOutdone(other)), { ...scope, calls }];
    }
    return outcome;
  }

  private async search(workload: Workload, limit = Infinity, inKernel = limit): Promise<Outcome> {
    const { models, budget, scope, settings } = this;
    const prover =
      this.provers.get(workload.threads) ??
      new Prover(this.proving, workload.threads, { reduction: settings.reduction });
    this.provers.set(workload.threads, prover);
    const { maxStates = Infinity, jobs, onProgress } = settings;
    const limits: ProofSettings = {
      budget,
      jobs,
      onProgress,
      maxStates: Math.min(inKernel, maxStates),
      maxInterpreted: limit,
      patience: limit < Infinity || maxStates === Infinity ? STATES_IF_ENDLESS : undefined,
      allowance: allowanceOf(scope),
      waitFree: this.waitFree,
    };
    const proof = await prover.prove(workload, limits);
    if (proof.verdict !== 'violation') return proof;
    const { stats, run } = proof;
    const found = await witnessFor(prover, workload, run, budget, settings.waitFree);
    if (typeof found === 'object') return this.shrunk(found, stats);
    if (['not-linearizable', 'deadlock', 'livelock'].includes(run.kind) && this.proving !== models) {
      // The container makes use of what the specification forgot.
      this.proving = models;
      this.provers.clear();
      return this.search(workload, limit, inKernel);
    }
    if (found === 'not reproduced' && prover.renames) {
      prover.stopRenaming(
        `a ${run.kind} violation that was found with other addresses did not show with the real ones`,
      );
      return this.search(workload, limit, inKernel);
    }
    const reason =
      found === 'not accepted'
        ? `it found a ${run.kind} violation in a run that accepts() rules out. A proof cannot follow accepts(), so state the rules of use as roles and pairs`
        : `it found a ${run.kind} violation that no whole scenario shows`;
    return { verdict: 'inconclusive', reason, calls: 0, grows: [], isEndless: false, stats };
  }

  private async shrunk({ scenario, witness }: Witnessed, stats: SearchStats): Promise<Outcome> {
    const finding = await shrink(this.models, scenario, witness, this.budget, { isGenerated: true });
    return { verdict: 'violation', finding, stats };
  }

  private result(outcome: Outcome): ProveResult {
    const { container, models, scope, covered, provers, waitFree } = this;
    const { options } = models.subject;
    const { calls } = this.planner.workload(scope);
    const { verdict } = outcome;
    const caveats = verdict === 'pass' ? outcome.caveats : models.orders.areWeak ? [] : undefined;
    const counterexample =
      verdict === 'violation' ? counterexampleOf(container, models.subject, outcome.finding) : undefined;
    const checked = checksOf(models, { setup: [], threads: Array(scope.threads).fill(calls), after: [] });
    return {
      verdict,
      exhaustive: verdict === 'pass' && !caveats?.includes('old-writes'),
      ...memoryVerdict(models.orders, caveats),
      ...(verdict === 'inconclusive' && { reason: outcome.reason, grows: outcome.grows }),
      violation: counterexample?.violation,
      container,
      options,
      changedOptions: changedOptionsOf(models.subject),
      ...scope,
      calls: calls.map(formatCall),
      covered,
      checked: waitFree.length > 0 ? [...checked, 'wait freedom'] : checked,
      ...(verdict === 'pass' && neverFreed(models)),
      waitFree: verdict === 'pass' ? outcome.waitFree : undefined,
      ...(models.subject.allowsRaces && { allowRaces: true as const }),
      notRenamed: provers.get(scope.threads)?.obstacle,
      stats: { ...outcome.stats, seconds: this.budget.seconds },
      counterexample,
    };
  }
}
