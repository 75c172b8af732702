import { OrdersFound } from '../loader/generators/written-orders.ts';
import { EndlessCallError } from '../machine/automaton.ts';
import { isLeakInDoubt } from '../machine/disguised-leaks.ts';
import type { Models } from '../machine/models.ts';
import { Sharing } from '../machine/sharing.ts';
import type { Witness } from '../machine/violation.ts';
import { type Caveat, Caveats } from '../machine/weak/caveats.ts';
import { machineFor, onWeakMemory, withSettledCycle } from '../machine/weak/machines.ts';
import type { Scenario } from '../spec/calls.ts';
import { Budget, stateLimitReason } from '../support/budget.ts';
import { InputError, LimitError } from '../support/errors.ts';
import { Random } from '../support/random.ts';
import { ExhaustiveSearch } from './exhaustive/exhaustive.ts';
import { Visited } from './exhaustive/visited.ts';
import type { HandOver } from './kernel/tables.ts';
import { OutcomeCollector, type RunOutcome } from './outcomes.ts';
import { Pct } from './sampled/pct.ts';
import { RandomWalk } from './sampled/random-walk.ts';
import { Sampler } from './sampled/sampling.ts';
import { DEFAULT_RUNS, type SearchContext, type SearchSettings, type SearchStats } from './search-settings.ts';
import { DEFAULT_WAIT_TIMEOUTS } from './timeouts.ts';

export type SearchResult = {
  readonly exhaustive: boolean;
  /** The bound on early time-outs, if it kept an exhaustive search from any run. */
  readonly waitTimeouts?: number;
  /** Set if the search was under weak memory: what it met that a pass must own up to. */
  readonly caveats?: readonly Caveat[];
  /** Why the kernel left the search to the interpreter, if it was tried and did. */
  readonly handOver?: HandOver;
  readonly stats: SearchStats;
  readonly outcomes?: readonly RunOutcome[];
} & Conclusion;

type Conclusion =
  | { readonly verdict: 'pass' }
  | { readonly verdict: 'violation'; readonly witness: Witness }
  | { readonly verdict: 'inconclusive'; readonly reason: string };

/** Tables to reuse: a gate makes many thousands of small searches, and allocating would cost more than they do. */
const spareTables: { visited: Visited; sharing: Sharing }[] = [];

/** Searches the interleavings of one scenario, which `models.check` must have accepted. */
export async function search(models: Models, scenario: Scenario, settings: SearchSettings = {}): Promise<SearchResult> {
  if (settings.prefixMemory) models.orders.areWeak = true;
  else if (settings.prefix && models.orders.areWeak) {
    const prefix = onWeakMemory(models.plain(scenario.threads.length), scenario, settings.prefix);
    return search(models, scenario, { ...settings, prefix, prefixMemory: 'rc11' });
  }
  const tables = spareTables.pop() ?? { visited: new Visited(), sharing: new Sharing() };
  try {
    return await new Search(models, scenario, settings, tables.visited, tables.sharing).run();
  } catch (error) {
    if (!(error instanceof OrdersFound)) throw error;
    return await search(models, scenario, settings);
  } finally {
    tables.visited.clear();
    tables.sharing.clear();
    spareTables.push(tables);
  }
}

class Search {
  private readonly models: Models;
  private readonly context: SearchContext;
  private readonly collector: OutcomeCollector | undefined;
  private readonly exhaustive: ExhaustiveSearch | undefined;
  private readonly started = performance.now();
  private sampler: Sampler | undefined;

  constructor(models: Models, scenario: Scenario, settings: SearchSettings, visited: Visited, sharing: Sharing) {
    const { budget = new Budget(), strategy = 'exhaustive', allowBlocked, prefix } = settings;
    const model = models.learning(scenario.threads.length);
    const collector = settings.outcomes ? new OutcomeCollector(model.heap.words) : undefined;
    const weak = model.orders.areWeak
      ? {
          takesLongTurns:
            strategy === 'exhaustive' && settings.preemptions === undefined && settings.staleSteps === undefined,
          staleSteps: settings.staleSteps,
          caveats: new Caveats().record,
        }
      : undefined;
    const machine = machineFor(model, scenario, {
      ...weak,
      sharing: settings.reduction === false ? undefined : sharing,
      keepsPreemptions: settings.preemptions !== undefined,
      allowBlocked,
      prefix,
      onReturn: collector && ((task, answer) => collector.noteReturn(task, answer)),
    });
    this.models = models;
    this.collector = collector;
    this.context = {
      subject: models.subject,
      scenario,
      settings,
      machine,
      sharing,
      weak,
      budget,
      onEnd: collector && ((path) => collector.noteEnd(machine.plan, scenario.threads.length, path)),
      pause: () => {
        settings.onProgress?.(this.stats());
        return budget.pause();
      },
    };
    this.exhaustive = strategy === 'exhaustive' ? new ExhaustiveSearch(this.context, visited) : undefined;
  }

  async run(): Promise<SearchResult> {
    const { weak } = this.context;
    const { prefix = [] } = this.context.settings;
    const verdict = await withinLimits(async () => {
      const witness = await (this.exhaustive ? this.exhaust(this.exhaustive) : this.sample());
      const cycleStart = witness?.cycleStart === undefined ? undefined : prefix.length + witness.cycleStart;
      return (
        witness &&
        this.unlessInDoubt(this.forReplay({ ...witness, schedule: [...prefix, ...witness.schedule], cycleStart }))
      );
    });
    const caveats = weak && new Caveats(weak.caveats).noted;
    const waitTimeouts = this.exhaustive?.refusedTimeout
      ? (this.context.settings.waitTimeouts ?? DEFAULT_WAIT_TIMEOUTS)
      : undefined;
    const exhaustive =
      verdict.verdict === 'pass' &&
      this.exhaustive?.wasBounded === false &&
      waitTimeouts === undefined &&
      weak?.staleSteps === undefined &&
      !caveats?.includes('old-writes');
    const outcomes = this.collector?.outcomes.map((outcome) => ({
      ...outcome,
      schedule: [...prefix, ...outcome.schedule],
      ...(weak && { memory: 'rc11' as const }),
    }));
    return {
      ...verdict,
      exhaustive,
      waitTimeouts,
      caveats,
      handOver: this.exhaustive?.handOver,
      stats: this.stats(),
      outcomes,
    };
  }

  private forReplay(witness: Witness): Witness {
    const { weak, scenario } = this.context;
    if (!weak) return witness;
    return withSettledCycle(this.models.plain(scenario.threads.length), scenario, { ...witness, memory: 'rc11' });
  }

  private async unlessInDoubt(witness: Witness): Promise<Witness> {
    const { scenario, settings, subject, budget } = this.context;
    if (witness.kind !== 'leak') return witness;
    const isInDoubt = await isLeakInDoubt(this.models, scenario, witness, budget).catch((error) => {
      // A violation that was found is reported, even with no time left to look into it.
      if (!(error instanceof LimitError)) throw error;
    });
    if (!isInDoubt) return witness;
    const problem =
      'the leak check cannot follow pointers that are packed, hashed or otherwise disguised. Free every block in *destroy(), with the background threads stopped, or set checkLeaks: false';
    // A search for one kind follows up a violation that is already known, which a refusal would lose.
    throw settings.wanted ? new LimitError(problem) : new InputError(`${subject.compiled.bundle.name}: ${problem}`);
  }

  private async exhaust(exhaustive: ExhaustiveSearch): Promise<Witness | undefined> {
    try {
      return await exhaustive.run();
    } catch (error) {
      // The state graph has no end, so no pass is possible, but random runs may still find a violation.
      const isEndless = error instanceof EndlessCallError && this.context.settings.preemptions === undefined;
      const sampled = isEndless ? await withinLimits(() => this.sample()) : undefined;
      if (sampled?.verdict === 'violation') return sampled.witness;
      throw error;
    }
  }

  private async sample(): Promise<Witness | undefined> {
    const { machine, settings, budget, onEnd, pause } = this.context;
    const { strategy, seed = 0, runs = DEFAULT_RUNS, maxStates = Infinity } = settings;
    const random = new Random(seed);
    const sampler = new Sampler(
      machine,
      strategy === 'pct' ? new Pct(random) : new RandomWalk(random),
      random,
      settings,
    );
    this.sampler = sampler;
    while (sampler.runs < runs) {
      if (sampler.transitions > maxStates) throw new LimitError(stateLimitReason(maxStates));
      const witness = await sampler.run(this.context, onEnd);
      if (witness) return witness;
      if (budget.isDue) await pause();
    }
    return undefined;
  }

  private stats(): SearchStats {
    const { sampler } = this;
    const kernel = this.exhaustive?.kernel;
    const exhaustive = kernel ?? this.exhaustive;
    const { machine } = this.context;
    const states = exhaustive?.states ?? sampler?.transitions ?? 0;
    return {
      states,
      transitions: (exhaustive ?? sampler)?.transitions ?? 0,
      runs: sampler?.runs,
      seconds: (performance.now() - this.started) / 1000,
      localStates: machine.model.automaton.states.length - 1,
      longestCall: Math.max(machine.longestCall, exhaustive?.longestCall ?? 0),
      tableBytes: exhaustive?.tableBytes ?? 0,
      collisionOdds: exhaustive ? (states * states * (kernel?.aliases ?? 1)) / 2 ** 65 : 0,
      jobs: exhaustive?.jobs ?? 1,
      ...(kernel && { usedKernel: true }),
    };
  }
}

async function withinLimits(find: () => Promise<Witness | undefined>): Promise<Conclusion> {
  try {
    const witness = await find();
    return witness ? { verdict: 'violation', witness } : { verdict: 'pass' };
  } catch (error) {
    return { verdict: 'inconclusive', reason: limitReached(error) };
  }
}

/** Which limit an error stands for. Any other error is thrown on. */
export function limitReached(error: unknown): string {
  if (error instanceof LimitError) return error.message;
  const isOutOfMemory =
    error instanceof RangeError &&
    /allocation failed|maximum size|Invalid (typed array|string) length/.test(error.message);
  if (isOutOfMemory) return `memory ran short: ${error.message}`;
  throw error;
}
