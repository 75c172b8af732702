import { OrdersFound } from '../../loader/generators/written-orders.ts';
import type { Model, Models } from '../../machine/models.ts';
import { NotOpaqueError } from '../../machine/renaming/patterns.ts';
import { RenamedAutomaton, renamed } from '../../machine/renaming/renamed-automaton.ts';
import { Sharing } from '../../machine/sharing.ts';
import { type Caveat, Caveats } from '../../machine/weak/caveats.ts';
import { stateLimitReason } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import { HandOver } from '../kernel/tables.ts';
import { limitReached } from '../search.ts';
import type { SearchStats } from '../search-settings.ts';
import { BreadthFirstSearch, type Run, type Sighting } from './breadth-first.ts';
import { describeTrends, Growth } from './growth.ts';
import { KernelProof } from './kernel-proof.ts';
import type { ProofSettings } from './proof-settings.ts';
import type { Workload } from './workload.ts';

/** The kernel shares what the interpreter has learned, so it soon repays its start. */
const KERNEL_AFTER = 5000;
export const NO_END = 'the state graph seems to have no end';

export type Proof = {
  readonly stats: SearchStats;
  /** Why the kernel left the proof to the interpreter, if it was tried and did. */
  readonly handOver?: HandOver;
} & (
  | { readonly verdict: 'pass'; readonly waitFree: readonly string[]; readonly caveats?: readonly Caveat[] }
  | { readonly verdict: 'violation'; readonly run: Run }
  /** Every run of up to `calls` calls was covered. `grows` says what was growing, if anything was. */
  | {
      readonly verdict: 'inconclusive';
      readonly reason: string;
      readonly calls: number;
      readonly grows: string[];
      readonly isEndless: boolean;
    }
);

/** Thrown to start a search again, when one of the reduction's assumptions has been withdrawn. */
class Revised extends Error {}

/** Proves workloads of one container on one number of threads. Later ones reuse what was learned. */
export class Prover {
  /** Why addresses are not renamed, if they could not be. */
  obstacle: string | undefined;
  readonly models: Models;
  private readonly threads: number;
  private readonly sharing: Sharing | undefined;
  private renamedModel: Model | undefined;

  /** Without `reduction` no steps are fused, and no history stands in for another. */
  constructor(models: Models, threads: number, { reduction = true, renaming = true } = {}) {
    this.models = models;
    this.threads = threads;
    this.sharing = reduction ? new Sharing() : undefined;
    if (renaming && !models.subject.compiled.bundle.isOrdinary)
      this.unlessNotOpaque(() => (this.renamedModel = renamed(models.learning(threads))));
  }

  get model(): Model {
    return this.renamedModel ?? this.models.learning(this.threads);
  }

  get renames(): boolean {
    return this.renamedModel !== undefined;
  }

  stopRenaming(obstacle: string): void {
    this.renamedModel = undefined;
    this.obstacle = obstacle;
  }

  async prove(workload: Workload, settings: ProofSettings): Promise<Proof> {
    const started = performance.now();
    for (;;) {
      if (this.models.orders.areWeak && settings.refusesOrders) throw new OrdersFound();
      if (this.models.orders.areWeak && this.renames) this.stopRenaming('the code has memory orders');
      try {
        return await new Attempt(this.models, this.model, workload, this.sharing, settings, started).run();
      } catch (error) {
        if (error instanceof NotOpaqueError) this.stopRenaming(error.message);
        else if (!(error instanceof Revised || error instanceof OrdersFound)) throw error;
      }
    }
  }

  private unlessNotOpaque(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof NotOpaqueError)) throw error;
      this.stopRenaming(error.message);
    }
  }
}

/** One search, under one set of assumptions. */
class Attempt {
  private readonly models: Models;
  private readonly model: Model;
  private readonly workload: Workload;
  private readonly sharing: Sharing | undefined;
  private readonly settings: ProofSettings;
  private readonly started: number;
  private readonly revisions: number | undefined;
  private readonly growth: Growth;
  private readonly caveats: Caveats | undefined;
  private readonly search: BreadthFirstSearch;
  /** Set while the kernel is searching, and if it had the last word. */
  private kernel: KernelProof | undefined;
  private hasTriedKernel = false;
  private handOver: HandOver | undefined;
  private callsInKernel = 0;

  constructor(
    models: Models,
    model: Model,
    workload: Workload,
    sharing: Sharing | undefined,
    settings: ProofSettings,
    started: number,
  ) {
    this.models = models;
    this.model = model;
    this.workload = workload;
    this.sharing = sharing;
    this.settings = settings;
    this.started = started;
    this.revisions = sharing?.revisions;
    this.growth = new Growth(settings.allowance);
    this.caveats = model.orders.areWeak ? new Caveats() : undefined;
    this.search = new BreadthFirstSearch(model, workload, sharing, this.growth, this.caveats);
  }

  async run(): Promise<Proof> {
    try {
      return { ...(await this.conclude()), handOver: this.handOver };
    } catch (error) {
      const reason = limitReached(error);
      const calls = Math.max(this.isRevised ? 0 : this.search.calls, this.callsInKernel);
      const grows = describeTrends(this.growth.rising);
      const { stats, handOver } = this;
      return { verdict: 'inconclusive', reason, calls, grows, isEndless: reason === NO_END, stats, handOver };
    }
  }

  private async conclude(): Promise<Proof> {
    const { search, settings, model } = this;
    const { operations } = model.program.assembly;
    const numbersOf = (names: readonly string[]): number[] => names.map((op) => operations.indexOf(op));
    const promised = numbersOf(settings.waitFree);
    for (let nextCheck = 0; !search.isFinished; ) {
      const level = search.searchLevel();
      let sighting = await this.drive(this.untilKernelIsDue(level), () => this.checkLimits());
      if (sighting === 'due') {
        const waitFree = await this.proveInKernel();
        if (waitFree) return this.pass(waitFree);
        sighting = await this.drive(level, () => this.checkLimits());
      }
      if (sighting) return this.violation(sighting);
      // A graph with no end can still have a cycle that starves a call.
      if (promised.length === 0 || search.graph.size < nextCheck) continue;
      nextCheck = 2 * search.graph.size;
      const [starving] = (await this.drive(search.findStarving(promised))).values();
      if (starving) return this.violation(await this.drive(starving));
    }

    const called = [...new Set(this.workload.calls.map(({ op }) => op))];
    const awake = numbersOf(called).filter((operation) => !search.sleepers.has(operation));
    const starving = await this.drive(search.findStarving(awake));
    const broken = promised.map((operation) => starving.get(operation)).find(Boolean);
    if (broken) return this.violation(await this.drive(broken));
    return this.pass(awake.filter((operation) => !starving.has(operation)).map((operation) => operations[operation]));
  }

  private async pass(waitFree: readonly string[]): Promise<Proof> {
    const { automaton } = this.model;
    if (automaton instanceof RenamedAutomaton) await this.drive(automaton.audit.run());
    return { verdict: 'pass', waitFree, caveats: this.caveats?.noted, stats: this.stats };
  }

  /** One level can be many times the size of all before it, so the kernel does not wait for its end. */
  private *untilKernelIsDue<T>(level: Generator<void, T>): Generator<void, T | 'due'> {
    const { kernelAfter = KERNEL_AFTER } = this.settings;
    while (this.hasTriedKernel || this.search.graph.size < kernelAfter || this.growth.rising.length > 0) {
      const next = level.next();
      if (next.done) return next.value;
      yield;
    }
    return 'due';
  }

  /** Gives the operations that are wait-free, if the kernel passes the workload. */
  private async proveInKernel(): Promise<string[] | undefined> {
    const { models, workload, settings } = this;
    const { automaton } = this.model;
    this.hasTriedKernel = true;
    if (!this.sharing || !(automaton instanceof RenamedAutomaton)) return undefined;
    const plain = { model: models.learning(workload.threads), subject: models.subject };
    const kernel = KernelProof.for(plain, workload, settings, () => this.pause());
    if (!kernel) return undefined;
    this.kernel = kernel;
    const ending = await kernel.run(automaton.patterns, workload).finally(() => {
      this.callsInKernel = kernel.calls;
    });
    if (!(ending instanceof HandOver)) return ending;
    this.kernel = undefined;
    this.handOver = ending;
    return undefined;
  }

  private async violation(sighting: Sighting): Promise<Proof> {
    const { stats } = this;
    // Whatever the budget says, a violation that has been found is reported.
    const retracing = this.search.retrace(sighting);
    for (let next = retracing.next(); ; next = retracing.next())
      if (next.done) return { verdict: 'violation', run: { ...next.value, memory: this.caveats && 'rc11' }, stats };
  }

  private async drive<T>(work: Generator<void, T>, check?: () => void): Promise<T> {
    for (;;) {
      const next = work.next();
      if (this.isRevised) throw new Revised();
      if (next.done) return next.value;
      check?.();
      if (this.settings.budget.isDue) await this.pause();
    }
  }

  private pause(): Promise<void> {
    this.settings.onProgress?.(this.stats);
    return this.settings.budget.pause();
  }

  private get isRevised(): boolean {
    return this.sharing?.revisions !== this.revisions;
  }

  private checkLimits(): void {
    const { maxStates = Infinity, maxInterpreted = Infinity, patience } = this.settings;
    const limit = Math.min(maxStates, maxInterpreted);
    const { size } = this.search.graph;
    if (size > limit) throw new LimitError(stateLimitReason(limit));
    if (this.growth.isHopeless(size, patience)) throw new LimitError(NO_END);
  }

  private get stats(): SearchStats {
    const { graph, transitions } = this.search;
    const crew = this.kernel?.crew;
    const counts = this.kernel?.counts ?? {
      states: graph.size,
      transitions: transitions.count,
      tableBytes: graph.bytes,
    };
    return {
      ...counts,
      seconds: (performance.now() - this.started) / 1000,
      localStates: this.model.automaton.states.length - 1,
      longestCall: 0,
      collisionOdds: (counts.states ** 2 * (crew?.aliases ?? 1)) / 2 ** 65,
      jobs: crew?.jobs ?? 1,
      ...(crew && { usedKernel: true }),
    };
  }
}
