import type { Machine } from '../../machine/machine.ts';
import type { Witness } from '../../machine/violation.ts';
import { stateLimitReason } from '../../support/budget.ts';
import { LimitError } from '../../support/errors.ts';
import { Random } from '../../support/random.ts';
import { usableCores } from '../../support/resources.ts';
import { coversSearch } from '../kernel/coverage.ts';
import type { Crew } from '../kernel/crew.ts';
import { KernelSearch } from '../kernel/kernel-search.ts';
import type { HandOver } from '../kernel/tables.ts';
import { kernelThreshold } from '../kernel/threshold.ts';
import { RandomWalk } from '../sampled/random-walk.ts';
import { Sampler } from '../sampled/sampling.ts';
import type { SearchContext } from '../search-settings.ts';
import { HelperThreads } from './helper-threads.ts';
import { Lanes, SLICE } from './lanes.ts';
import type { Visited } from './visited.ts';

/** A search that gets this far is worth helpers, and a longer warm-up that makes a costly late restart unlikely. */
const LARGE_SEARCH = 10_000;
/** In transitions. A multiple of the number of lanes. */
const CLOCK_EVERY = 120;

/** Runs depth-first searches until one ends with the reduction's assumptions intact. */
export class ExhaustiveSearch {
  jobs = 1;
  /** Set while the kernel is searching, and once it has passed the scenario. */
  kernel: Crew | undefined;
  handOver: HandOver | undefined;
  private readonly context: SearchContext;
  private visited: Visited;
  private lanes: Lanes | undefined;
  private helpers: HelperThreads | undefined;
  private hasTriedKernel = false;
  private isLarge = false;
  private isFinished = false;

  constructor(context: SearchContext, visited: Visited) {
    this.context = context;
    this.visited = visited;
  }

  get states(): number {
    return this.visited.size + (this.isFinished ? 0 : (this.lanes?.first.open.size ?? 0));
  }

  /** With helpers, only the leader's. */
  get transitions(): number {
    return this.lanes?.transitions ?? 0;
  }

  get longestCall(): number {
    return this.lanes?.longestCall ?? 0;
  }

  get tableBytes(): number {
    return this.visited.bytes;
  }

  get wasBounded(): boolean {
    return this.lanes?.first.wasBounded ?? false;
  }

  get refusedTimeout(): boolean {
    return (this.lanes?.refusedTimeout ?? false) || (this.helpers?.visited.refusedTimeout ?? false);
  }

  async run(): Promise<Witness | undefined> {
    try {
      if (this.context.settings.helpAfter === 0) await this.scaleUp();
      else await this.warmUp(4, this.context.machine);
      for (;;) {
        const ending = await this.attempt();
        if (ending !== 'again') return ending;
      }
    } finally {
      await this.helpers?.dismiss();
    }
  }

  private async attempt(): Promise<Witness | undefined | 'again'> {
    const { machine, sharing, settings, budget, onEnd } = this.context;
    const { maxStates = Infinity, helpAfter = LARGE_SEARCH } = settings;
    const kernelAfter = kernelThreshold(this.context);
    const { helpers } = this;
    let revisions = sharing.revisions;
    if (helpers) {
      await helpers.alone(() => {
        revisions = sharing.revisions;
        helpers.visited.clear();
      });
    } else {
      this.visited.clear(() => budget.tableBytes);
    }

    const lanes = new Lanes(machine, this.visited, { ...settings, onEnd });
    this.lanes = lanes;
    for (let slice = 64; ; slice = Math.min(2 * slice, SLICE)) {
      if (!this.hasTriedKernel && this.states >= kernelAfter && (await this.passesInKernel())) return undefined;
      if (this.isShareable && (helpAfter === 0 || lanes.isWorthWidening)) lanes.widen();
      const isOver = await this.advance(lanes, Math.max(1, Math.min(slice, maxStates + 1 - this.states)));
      const witness = lanes.witness ?? helpers?.witness;
      if (witness) return witness;
      if (helpers) await (isOver ? helpers.alone(() => {}) : helpers.coordinate());
      if (sharing.revisions !== revisions) return 'again';
      this.isFinished = isOver;
      if (isOver) return undefined;
      if (this.states > maxStates) throw new LimitError(stateLimitReason(maxStates));
      if (budget.isDue) await this.context.pause();
      if (!this.isLarge && this.states > helpAfter && !this.awaitsKernel(kernelAfter)) {
        await this.scaleUp();
        if (this.helpers) return 'again';
      }
    }
  }

  /** The kernel has helpers of its own. */
  private awaitsKernel(kernelAfter: number): boolean {
    return !this.hasTriedKernel && kernelAfter < Infinity && coversSearch(this.context);
  }

  private async passesInKernel(): Promise<boolean> {
    this.hasTriedKernel = true;
    const search = KernelSearch.for(this.context);
    this.kernel = search?.crew;
    this.handOver = await search?.run();
    if (this.handOver) this.kernel = undefined;
    return this.kernel !== undefined;
  }

  /** Whether the search is over. A transition can be slow, as under a specification with large states. */
  private async advance(lanes: Lanes, transitions: number): Promise<boolean> {
    for (let left = transitions; ; left -= CLOCK_EVERY) {
      if (lanes.run(Math.min(left, CLOCK_EVERY))) return true;
      if (left <= CLOCK_EVERY) return false;
      if (this.context.budget.isDue) await this.context.pause();
    }
  }

  /** What a bound cuts off depends on the order of the search, and outcomes are gathered from one machine. */
  private get isShareable(): boolean {
    const { preemptions, outcomes } = this.context.settings;
    return preemptions === undefined && !outcomes;
  }

  private async scaleUp(): Promise<void> {
    const { subject, scenario, sharing, weak, settings, budget } = this.context;
    const { jobs = usableCores(), prefix, wanted, allowBlocked, waitTimeouts, reduction = true } = settings;
    this.isLarge = true;
    if (jobs > 1 && this.isShareable) {
      this.helpers = new HelperThreads(
        {
          subject,
          scenario,
          prefix,
          wanted,
          allowBlocked,
          waitTimeouts,
          weak,
          sharing: reduction ? sharing.record : undefined,
        },
        jobs,
        budget,
      );
      this.visited = this.helpers.visited;
      this.jobs = jobs;
    }
    if (this.isShareable) await this.warmUp(100, this.context.machine.twin(0));
  }

  /** Random runs, only to learn which threads share which words. What else they find, the search will find too. */
  private async warmUp(runs: number, machine: Machine): Promise<void> {
    const { settings, budget } = this.context;
    if (settings.reduction === false) return;
    const random = new Random(runs);
    const sampler = new Sampler(machine, new RandomWalk(random), random, {});
    while (sampler.runs < runs) {
      await sampler.run(this.context);
      if (budget.isDue) await this.context.pause();
    }
  }
}
